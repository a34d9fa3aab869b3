// The keystreams of a transport stream, for each PID and key version.
#pragma once

#include "core/crypto/keystream.h"
#include "core/pep/privacy_key.h"
#include "core/pep/ts_walker.h"

namespace reelfs::pep {

// For one thread. Both arguments must outlive it.
class TsCipher {
 public:
  TsCipher(const Parameters& parameters, const PrivacyKeys& keys)
      : parameters_(parameters), keys_(keys) {}

  // By the next Flush, decrypts `data`, which starts `skip` bytes into the encrypted bytes of the
  // last packet of `state`. Returns false if a hidden PES header shows that no key fits.
  bool Decrypt(const PidState& state, uint64_t skip, MutableBytes data);
  void Flush();

 private:
  crypto::Keystream& KeystreamOf(uint32_t key_version);
  std::optional<uint32_t> KeyVersionOf(const PidState& state);

  struct Opened {
    uint32_t label = 0;
    uint64_t start_ctr = 0;
    std::array<uint8_t, 3> start_code{};
    uint32_t key_version = 0;
  };

  const Parameters& parameters_;
  const PrivacyKeys& keys_;
  std::map<uint32_t, crypto::Keystream> keystreams_;
  std::map<uint16_t, Opened> opened_;  // The last hidden header of each PID.
};

}  // namespace reelfs::pep
