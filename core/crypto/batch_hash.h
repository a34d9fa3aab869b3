// SHA-512 and HMAC-SHA1 for many messages at a time, one in each lane of the processor's vectors.
#pragma once

#include <openssl/sha.h>

#include "core/base/bytes.h"
#include "core/crypto/lanes.h"
#include "core/crypto/secret.h"

namespace reelfs::crypto {

// The next bytes of one message. A hash appears at most once in a batch.
template <typename Hash>
struct Feed {
  Hash* hash;
  ByteView bytes;
};

// The target in use: the best that the processor has, unless the variable REELFS_VECTORS names
// another, or "none". On first use it is timed against OpenSSL, to learn where lanes stop paying,
// and against the SHA instructions, which take over SHA-1 if they are as quick.
const LaneTarget& ChosenLaneTarget();

// Each object is for one thread at a time, and cannot be used after Finish.
class Sha512 {
 public:
  using Value = std::array<uint8_t, SHA512_DIGEST_LENGTH>;

  Sha512();
  void Update(ByteView bytes);
  // The same as an Update of each.
  static void UpdateAll(std::span<const Feed<Sha512>> batch);
  static void UpdateAll(std::span<const Feed<Sha512>> batch, const LaneTarget& target);
  Value Finish();

 private:
  SHA512_CTX context_{};
};

class HmacSha1 {
 public:
  using Value = std::array<uint8_t, SHA_DIGEST_LENGTH>;

  // `key` has at most 64 bytes. Copy the object to start several messages under one key.
  explicit HmacSha1(ByteView key);
  HmacSha1(const HmacSha1&) = default;
  HmacSha1& operator=(const HmacSha1&) = default;
  ~HmacSha1();

  void Update(ByteView bytes);
  // The same as an Update of each.
  static void UpdateAll(std::span<const Feed<HmacSha1>> batch);
  static void UpdateAll(std::span<const Feed<HmacSha1>> batch, const LaneTarget& target);
  Value Finish();

 private:
  SHA_CTX inner_{};
  SHA_CTX outer_{};
};

// SHA-1's state after one 64-byte block with no padding: the function G of FIPS 186-2.
Secret Sha1Compress(ByteView block);

// SHA-1 of a secret, as a secret.
Secret Sha1OfSecret(ByteView message);

}  // namespace reelfs::crypto
