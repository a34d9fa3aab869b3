#include "core/keys/keyring.h"

#include "core/base/error.h"

namespace reelfs::keys {

void Keyring::Add(Key key) {
  const Key* const known = Find(key.id);
  if (known != nullptr && !crypto::SecretsEqual(known->value, key.value)) {
    Fail(Fault::kWrongKey, "{}: key ID {} has a different key at {}; remove the wrong one",
         key.origin, ToString(key.id), known->origin);
  }
  const Uuid id = key.id;
  if (known == nullptr || !key.mic_key.empty()) keys_[id] = std::move(key);
}

const Key* Keyring::Find(const Uuid& id) const {
  const auto found = keys_.find(id);
  return found == keys_.end() ? nullptr : &found->second;
}

}  // namespace reelfs::keys
