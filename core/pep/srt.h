// SRT's packets and key material, as far as a capture needs them.
#pragma once

#include "core/crypto/secret.h"

namespace reelfs::pep::srt {

inline constexpr size_t kHeaderSize = 16;
inline constexpr uint8_t kEvenKey = 1;
inline constexpr uint8_t kOddKey = 2;

struct DataPacket {
  uint32_t sequence = 0;
  uint8_t key_slot = 0;  // KK: 0 for clear.
  uint32_t socket = 0;

  // Nothing for control, error correction and empty packets.
  static std::optional<DataPacket> Parse(ByteView packet);
};

// A KM message.
struct KeyMaterial {
  uint8_t slots = 0;
  bool counter_mode = false;
  size_t key_size = 0;
  std::array<uint8_t, 16> salt{};
  Bytes wrapped;

  static std::optional<KeyMaterial> Parse(ByteView message);
};

// Where a control packet holds a KM message, and for whose data.
struct Announcement {
  Range message;
  bool for_sender = false;
  bool for_receiver = false;

  static std::optional<Announcement> Parse(ByteView packet);
};

// A stream encrypting key, with the salt of its counter blocks.
struct StreamKey {
  crypto::Secret key;
  std::array<uint8_t, 16> salt{};

  uint64_t CounterHigh() const { return LoadBigEndian(ByteView(salt).first(8)); }
  uint64_t CounterLow(uint32_t sequence) const {
    return (LoadBigEndian(ByteView(salt).subspan(8, 6)) ^ sequence) << 16;
  }
};

// Unwraps stream keys with a privacy_key as the passphrase. The specification leaves open whether
// that is its bytes or its hex digits, so each is tried. For one thread.
class Unwrapper {
 public:
  explicit Unwrapper(ByteView privacy_key);

  // `slot` is one of the message's. Nothing if the passphrase is wrong.
  std::optional<StreamKey> Unwrap(const KeyMaterial& material, uint8_t slot);

 private:
  std::vector<crypto::Secret> passphrases_;
  // The last key encrypting key that fitted, which lasts for a connection and is slow to derive.
  crypto::Secret kek_;
};

}  // namespace reelfs::pep::srt
