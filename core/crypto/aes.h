// AES through OpenSSL's EVP interface.
#pragma once

#include <openssl/types.h>

#include "core/base/bytes.h"
#include "core/base/owned.h"

namespace reelfs::crypto {

inline constexpr size_t kAesBlock = 16;
using AesBlock = std::array<uint8_t, kAesBlock>;

// AES-128 in CBC mode, with no padding of its own. For one thread at a time. The key schedule is
// wiped on destruction.
class AesCbc {
 public:
  enum class Direction : uint8_t { kDecrypt, kEncrypt };

  // `key` has 16 bytes.
  AesCbc(ByteView key, Direction direction);

  // Starts a chain from the 16 bytes of `iv`.
  void Start(ByteView iv);
  // Continues the chain over whole blocks. `out` is as long as `in`, and is `in` or apart from it.
  void Process(ByteView in, MutableBytes out);

 private:
  static void Free(EVP_CIPHER_CTX* context);
  Owned<EVP_CIPHER_CTX, Free> context_;
  Direction direction_;
};

}  // namespace reelfs::crypto
