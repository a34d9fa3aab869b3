// One message at a time through OpenSSL's EVP digests. For many at once, see batch_hash.h.
#pragma once

#include <openssl/types.h>

#include "core/base/bytes.h"
#include "core/base/owned.h"

namespace reelfs::crypto {

enum class Algorithm : uint8_t { kSha1, kSha256, kSha384, kSha512 };

size_t DigestSize(Algorithm algorithm);

// For one thread at a time.
class Digest {
 public:
  explicit Digest(Algorithm algorithm);

  void Update(ByteView bytes);
  // Ends the message; the object cannot be used again.
  Bytes Finish();

  static Bytes Of(Algorithm algorithm, ByteView bytes);

 private:
  static void Free(EVP_MD_CTX* context);
  Owned<EVP_MD_CTX, Free> context_;
};

}  // namespace reelfs::crypto
