// The pool of keys, by key ID.
#pragma once

#include <map>
#include <memory>

#include "core/base/uuid.h"
#include "core/crypto/secret.h"

namespace reelfs::keys {

struct Key {
  Uuid id{};
  crypto::Secret value;
  crypto::Secret mic_key;  // Delivered along with the key, or empty.
  std::string origin;      // The file, and the line of a key list.
};

// Filled by one thread, then shared as a constant.
class Keyring {
 public:
  // Throws Error(kWrongKey) if the ID already has another key.
  void Add(Key key);

  // The key with that ID, or null. It lives as long as the keyring.
  const Key* Find(const Uuid& id) const;

 private:
  std::map<Uuid, Key> keys_;
};

}  // namespace reelfs::keys
