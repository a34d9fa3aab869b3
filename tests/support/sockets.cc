#include "tests/support/sockets.h"

#include <netinet/in.h>

#include "core/base/error.h"

namespace reelfs::test {
namespace {

sockaddr_in Loopback(uint16_t port) { return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}}; }

}  // namespace

LoopbackSocket::LoopbackSocket(int type) : fd_(socket(AF_INET, type | SOCK_CLOEXEC, 0)) {
  sockaddr_in address = Loopback(0);
  socklen_t size = sizeof address;
  const timeval patience{20, 0};
  if (bind(fd_.get(), reinterpret_cast<sockaddr*>(&address), size) != 0 ||
      getsockname(fd_.get(), reinterpret_cast<sockaddr*>(&address), &size) != 0 ||
      setsockopt(fd_.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) != 0) {
    FailSystem("loopback", "bind");
  }
  port_ = ntohs(address.sin_port);
}

void LoopbackSocket::SendTo(uint16_t port, ByteView datagram) const {
  const sockaddr_in address = Loopback(port);
  if (sendto(fd_.get(), datagram.data(), datagram.size(), 0,
             reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0)
    FailSystem("loopback", "send");
}

Bytes LoopbackSocket::Receive() const {
  Bytes datagram(2000);
  const ssize_t size = recv(fd_.get(), datagram.data(), datagram.size(), 0);
  if (size < 0) FailSystem("loopback", "receive");
  datagram.resize(static_cast<size_t>(size));
  return datagram;
}

}  // namespace reelfs::test
