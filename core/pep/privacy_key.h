// From a pre-shared key to the privacy_key of each key version.
#pragma once

#include "core/keys/keyring.h"
#include "core/pep/parameters.h"

namespace reelfs::pep {

// Holds its own copy of the secrets. Safe from any thread.
class PrivacyKeys {
 public:
  // One for each pre-shared key with the ID that suits the mode; never none. Throws Error naming
  // `recording`: kNoKey, also when key_pfs is lacking, and kWrongKey for a size that does not suit.
  static std::vector<PrivacyKeys> Find(const std::string& recording, const Parameters& parameters,
                                       const keys::Keyring& keyring);

  crypto::Secret Derive(uint32_t key_version) const;
  std::string origin() const { return key_.origin(); }

 private:
  PrivacyKeys(Parameters parameters, keys::Key key)
      : parameters_(std::move(parameters)), key_(std::move(key)) {}

  Parameters parameters_;
  keys::Key key_;
};

}  // namespace reelfs::pep
