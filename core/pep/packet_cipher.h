// The cipher and the tag that RTP and USB share.
#pragma once

#include "core/crypto/cmac.h"
#include "core/crypto/keystream.h"
#include "core/pep/privacy_key.h"

namespace reelfs::pep {

inline constexpr size_t kTagSize = 8;

// What becomes of a packet whose tag fails.
enum class TagPolicy : uint8_t { kRefuse, kWarn, kIgnore };

// For one thread. The keys must outlive it.
class PacketCipher {
 public:
  explicit PacketCipher(const PrivacyKeys& keys) : keys_(keys) {}

  // In place. Doing it twice gives the stored bytes back.
  void Decrypt(uint32_t key_version, uint64_t iv, uint64_t ctr, MutableBytes data);
  // Whether the decrypted `data` ends in the tag of `aad` and the rest of it.
  bool HasRightTag(uint32_t key_version, ByteView aad, ByteView data);

 private:
  struct Version {
    explicit Version(crypto::Secret derived) : key(std::move(derived)), keystream(key) {}

    crypto::Secret key;
    crypto::Keystream keystream;
    std::optional<crypto::CmacKey> cmac;
  };

  Version& Of(uint32_t key_version);

  const PrivacyKeys& keys_;
  std::map<uint32_t, Version> versions_;
};

}  // namespace reelfs::pep
