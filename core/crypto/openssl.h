// Checking OpenSSL's results.
#pragma once

namespace reelfs::crypto {

// For calls that fail only when OpenSSL itself is broken or out of memory. Throws kSystem.
void Check(bool succeeded, const char* action);

}  // namespace reelfs::crypto
