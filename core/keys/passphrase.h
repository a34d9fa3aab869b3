// Getting the passphrase of a private key, from a file or from the user.
#pragma once

#include <string>

#include "core/crypto/secret.h"

namespace reelfs::keys {

// The first line of a file's bytes.
crypto::Secret FirstLine(ByteView stored);
// Asks on the terminal, without echo. Throws Error(kNoKey) if there is none.
crypto::Secret AskForPassphrase(const std::string& key_file);

}  // namespace reelfs::keys
