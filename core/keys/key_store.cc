#include "core/keys/key_store.h"

#include "core/keys/key_list.h"

namespace reelfs::keys {

KeyStore::KeyStore(const KeyOptions& options) {
  auto keyring = std::make_shared<Keyring>();
  for (const std::string& path : options.paths) ReadKeyList(path, *keyring);
  keyring_ = std::move(keyring);
}

}  // namespace reelfs::keys
