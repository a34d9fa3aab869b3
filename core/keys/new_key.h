// Making a key and keeping it in a key list.
#pragma once

#include "core/keys/key.h"
#include "core/keys/key_store.h"

namespace reelfs::keys {

// Makes a random key and appends it to the list, which is created with mode 0600 if need be. The
// line is on disk before this returns, so nothing is ever encrypted with a key that could be lost.
// Throws Error, and then has changed nothing that was there.
Key AppendNewKey(const std::string& path, const Uuid& id);

// The one key with that ID, with its MIC key if there is one. `where` names the key files in
// messages. Throws Error: kNoKey, kWrongKey if there are two, or kKeyExpired.
Key FindKeyToEncryptWith(const KeyOptions& options, const Uuid& id, const std::string& where);

}  // namespace reelfs::keys
