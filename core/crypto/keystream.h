// AES in counter mode for many short runs, each with a counter of its own.
#pragma once

#include <openssl/types.h>

#include "core/base/bytes.h"
#include "core/base/owned.h"

namespace reelfs::crypto {

// Setting a counter in EVP costs more than a packet's worth of AES, so the counter blocks of many
// runs are encrypted in one call. For one thread at a time. Throws Error if OpenSSL fails.
class Keystream {
 public:
  // `key` has 16, 24 or 32 bytes.
  explicit Keystream(ByteView key);

  // By the next Flush, XORs `data` with the keystream that starts `skip` bytes after the block
  // `high || low`. `low` wraps without carrying.
  void Apply(uint64_t high, uint64_t low, uint64_t skip, MutableBytes data);
  void Flush();

 private:
  struct Run {
    MutableBytes data;
    size_t at = 0;  // In `blocks_`.
  };

  static void Free(EVP_CIPHER_CTX* context);

  Owned<EVP_CIPHER_CTX, Free> context_;
  Bytes blocks_;
  size_t used_ = 0;
  std::vector<Run> runs_;
};

}  // namespace reelfs::crypto
