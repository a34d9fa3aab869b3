// The keys in force.
#pragma once

#include "core/keys/keyring.h"

namespace reelfs::keys {

struct KeyOptions {
  std::vector<std::string> paths;
};

// Safe from any thread.
class KeyStore {
 public:
  // Throws Error.
  explicit KeyStore(const KeyOptions& options);

  std::shared_ptr<const Keyring> keyring() const { return keyring_; }

 private:
  std::shared_ptr<const Keyring> keyring_;
};

}  // namespace reelfs::keys
