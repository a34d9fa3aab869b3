#include "cache/channel.h"

#include <sys/socket.h>

#include <cerrno>

namespace reelfs::cache {
namespace {

bool SendAll(int socket, ByteView bytes) {
  while (!bytes.empty()) {
    const ssize_t count = send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return false;
    bytes = bytes.subspan(static_cast<size_t>(count));
  }
  return true;
}

bool ReceiveAll(int socket, MutableBytes bytes) {
  while (!bytes.empty()) {
    const ssize_t count = recv(socket, bytes.data(), bytes.size(), 0);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return false;
    bytes = bytes.subspan(static_cast<size_t>(count));
  }
  return true;
}

}  // namespace

bool SendMessage(int socket, std::initializer_list<ByteView> parts) {
  uint64_t size = 0;
  for (const ByteView part : parts) size += part.size();
  // Small parts go together, since each send may wake the other side.
  Bytes pending = BigEndian(size, 8);
  for (const ByteView part : parts) {
    if (part.size() < 64 * kKiB) {
      Append(pending, part);
      continue;
    }
    if (!SendAll(socket, pending) || !SendAll(socket, part)) return false;
    pending.clear();
  }
  return SendAll(socket, pending);
}

std::optional<Bytes> ReceiveMessage(int socket) {
  std::array<uint8_t, 8> header{};
  if (!ReceiveAll(socket, header)) return std::nullopt;
  const uint64_t size = LoadBigEndian(header);
  if (size == 0 || size > kMaxMessage) return std::nullopt;
  // Grown as bytes arrive: a damaged database can claim any size.
  Bytes message;
  while (message.size() < size) {
    const size_t have = message.size();
    message.resize(std::min(size, have + 64 * kMiB));
    if (!ReceiveAll(socket, MutableBytes(message).subspan(have))) return std::nullopt;
  }
  return message;
}

void SetPatience(int socket, std::chrono::seconds patience) {
  const timeval time{patience.count(), 0};
  setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &time, sizeof time);
  setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &time, sizeof time);
}

}  // namespace reelfs::cache
