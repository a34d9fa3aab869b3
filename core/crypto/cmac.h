// AES-CMAC (RFC 4493) of many messages under one key.
#pragma once

#include <openssl/types.h>

#include "core/crypto/aes.h"

namespace reelfs::crypto {

// For one thread at a time. Throws Error if OpenSSL fails.
class CmacKey {
 public:
  // `key` has 16 or 32 bytes.
  explicit CmacKey(ByteView key);

  // Of `head` followed by `rest`.
  AesBlock Of(ByteView head, ByteView rest);

 private:
  static void Free(EVP_MAC_CTX* context);
  Owned<EVP_MAC_CTX, Free> context_;
};

}  // namespace reelfs::crypto
