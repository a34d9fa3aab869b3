// Key lists, as people type and save them. docs/keys.md gives the forms.
#pragma once

#include "core/keys/key.h"

namespace reelfs::keys {

// A line that is not understood is an error in the result, and the others still count.
KeyFile ParseKeyList(const std::string& name, ByteView stored);

// Makes a random key and appends it to the list, which is created with mode 0600 if need be. The
// line is on disk before this returns, so nothing is ever encrypted with a key that could be lost.
// Throws Error, and then has changed nothing that was there.
Key AppendNewKey(const std::string& path, const Uuid& id);

}  // namespace reelfs::keys
