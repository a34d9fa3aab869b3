// Key lists: text files of "KEY-ID KEY [MIC-KEY]" lines.
#pragma once

#include "core/keys/keyring.h"

namespace reelfs::keys {

// Adds the keys of the file. Throws Error, naming the line but never a digit of a key.
void ReadKeyList(const std::string& path, Keyring& keyring);

// Makes a random key and appends it to the list, which is created with mode 0600 if need be. The
// line is on disk before this returns, so nothing is ever encrypted with a key that could be lost.
Key AppendNewKey(const std::string& path, const Uuid& id);

}  // namespace reelfs::keys
