#include "core/pep/srt.h"

#include "core/crypto/key_derivation.h"

namespace reelfs::pep::srt {
namespace {

constexpr uint64_t kKmRequest = 3;
constexpr uint64_t kKmResponse = 4;
constexpr int kPbkdf2Rounds = 2048;

uint64_t Field(ByteView packet, size_t at, size_t size) {
  return LoadBigEndian(packet.subspan(at, size));
}

}  // namespace

std::optional<DataPacket> DataPacket::Parse(ByteView packet) {
  if (packet.size() <= kHeaderSize || packet[0] >= 0x80 || (Field(packet, 4, 4) & 0x3ffffff) == 0)
    return std::nullopt;
  return DataPacket{static_cast<uint32_t>(Field(packet, 0, 4)),
                    static_cast<uint8_t>(packet[4] >> 3 & 3),
                    static_cast<uint32_t>(Field(packet, 12, 4))};
}

std::optional<KeyMaterial> KeyMaterial::Parse(ByteView message) {
  if (message.size() < 32 || Field(message, 0, 3) != 0x122029 || message[14] != 4)
    return std::nullopt;
  KeyMaterial material{static_cast<uint8_t>(message[3] & 3), message[8] == 2,
                       message[15] * size_t{4}, ToArray<16>(message.subspan(16)),
                       ToBytes(message.subspan(32))};
  const size_t count = material.slots == (kEvenKey | kOddKey) ? 2 : 1;
  const bool sized = material.key_size == 16 || material.key_size == 24 || material.key_size == 32;
  if (material.slots == 0 || !sized || material.wrapped.size() != 8 + count * material.key_size)
    return std::nullopt;
  return material;
}

std::optional<Announcement> Announcement::Parse(ByteView packet) {
  if (packet.size() < kHeaderSize) return std::nullopt;
  if (Field(packet, 0, 2) == 0xffff) {
    return Announcement{{kHeaderSize, packet.size()},
                        Field(packet, 2, 2) == kKmRequest,
                        Field(packet, 2, 2) == kKmResponse};
  }
  // The conclusion of a version 5 handshake, whose key serves both directions at first.
  if (packet.size() < 64 || Field(packet, 0, 2) != 0x8000 || Field(packet, 16, 4) != 5)
    return std::nullopt;
  for (size_t at = 64; at + 4 <= packet.size();) {
    const Range body{at + 4, at + 4 + 4 * Field(packet, at + 2, 2)};
    const uint64_t type = Field(packet, at, 2);
    if ((type == kKmRequest || type == kKmResponse) && body.end <= packet.size())
      return Announcement{body, true, true};
    at = body.end;
  }
  return std::nullopt;
}

Unwrapper::Unwrapper(ByteView privacy_key)
    : passphrases_{crypto::ToSecret(privacy_key), crypto::ToSecretHex(privacy_key),
                   crypto::ToSecretHex(privacy_key, true)} {}

std::optional<StreamKey> Unwrapper::Unwrap(const KeyMaterial& material, uint8_t slot) {
  std::optional<crypto::Secret> keys;
  if (!kek_.empty()) keys = crypto::UnwrapKey(kek_, material.wrapped);
  for (size_t i = 0; !keys && i < passphrases_.size(); ++i) {
    kek_ = crypto::Pbkdf2Sha1(passphrases_[i], ByteView(material.salt).last(8), kPbkdf2Rounds,
                              material.key_size);
    keys = crypto::UnwrapKey(kek_, material.wrapped);
  }
  if (!keys) return std::nullopt;
  const ByteView both(*keys);
  return StreamKey{crypto::ToSecret(slot == kEvenKey ? both.first(material.key_size)
                                                     : both.last(material.key_size)),
                   material.salt};
}

}  // namespace reelfs::pep::srt
