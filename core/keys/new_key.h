// Making a key and keeping it in a key list.
#pragma once

#include "core/keys/key.h"

namespace reelfs::keys {

// Makes a random key and appends it to the list, which is created with mode 0600 if need be. The
// line is on disk before this returns, so nothing is ever encrypted with a key that could be lost.
// Throws Error, and then has changed nothing that was there.
Key AppendNewKey(const std::string& path, const Uuid& id);

}  // namespace reelfs::keys
