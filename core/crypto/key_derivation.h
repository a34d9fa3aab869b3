// The primitives from which keys are made out of other keys. Safe from any thread.
#pragma once

#include "core/crypto/secret.h"

namespace reelfs::crypto {

// AES-CMAC of RFC 4493, under a key of 16 or 32 bytes.
Secret Cmac(ByteView key, ByteView message);
Secret HmacSha512To256(ByteView key, ByteView message);
Secret Pbkdf2Sha1(ByteView passphrase, ByteView salt, int rounds, size_t size);

// RFC 3394, under a key of 16, 24 or 32 bytes. Nothing if the check value shows it to be wrong.
std::optional<Secret> UnwrapKey(ByteView key, ByteView wrapped);

}  // namespace reelfs::crypto
