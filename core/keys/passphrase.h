// Getting the passphrase of a private key, from a file or from the user.
#pragma once

#include <string>

#include "core/crypto/secret.h"

namespace reelfs::keys {

// The first line of a file's bytes.
crypto::Secret FirstLine(ByteView stored);
// These ask on the terminal, without echo.
// `what` is "passphrase" or "PIN", and `owner` is what it opens. Throws Error(kNoKey) if there is
// no terminal.
crypto::Secret AskForSecret(std::string_view what, const std::string& owner);
// Asks twice. It is empty if the user wants none, or there is no terminal. Throws Error(kUsage) if
// the two differ.
crypto::Secret OfferPassphrase();

}  // namespace reelfs::keys
