#include "core/crypto/keystream.h"

#include <endian.h>
#include <fmt/core.h>
#include <openssl/evp.h>

#include <cstring>

#include "core/base/owned.h"
#include "core/crypto/aes.h"
#include "core/crypto/openssl.h"

namespace reelfs::crypto {
namespace {

constexpr size_t kBatchSize = 16 * kKiB;  // Stays in the first-level cache.

void Xor(MutableBytes data, const uint8_t* with) {
  using Word = uint64_t __attribute__((vector_size(16)));
  uint8_t* const out = data.data();
  size_t at = 0;
  for (; at + sizeof(Word) <= data.size(); at += sizeof(Word)) {
    Word a{};
    Word b{};
    std::memcpy(&a, out + at, sizeof a);
    std::memcpy(&b, with + at, sizeof b);
    a ^= b;
    std::memcpy(out + at, &a, sizeof a);
  }
  for (; at < data.size(); ++at) out[at] ^= with[at];
}

}  // namespace

Keystream::Keystream(ByteView key) : context_(EVP_CIPHER_CTX_new()), blocks_(kBatchSize) {
  const Owned<EVP_CIPHER, EVP_CIPHER_free> cipher(
      EVP_CIPHER_fetch(nullptr, fmt::format("AES-{}-ECB", 8 * key.size()).c_str(), nullptr));
  Check(context_ && cipher &&
            EVP_EncryptInit_ex2(context_.get(), cipher.get(), key.data(), nullptr, nullptr) == 1,
        "set up AES");
}

void Keystream::Free(EVP_CIPHER_CTX* context) { EVP_CIPHER_CTX_free(context); }

void Keystream::Apply(uint64_t high, uint64_t low, uint64_t skip, MutableBytes data) {
  low += skip / kAesBlock;
  skip %= kAesBlock;
  const size_t size = (skip + data.size() + kAesBlock - 1) / kAesBlock * kAesBlock;
  if (used_ + size > blocks_.size()) {
    Flush();
    if (size > blocks_.size()) blocks_.resize(size);
  }
  runs_.push_back({data, used_ + skip});
  uint8_t* const blocks = blocks_.data() + used_;
  const uint64_t first = htobe64(high);
  for (size_t at = 0; at < size; at += kAesBlock) {
    const uint64_t second = htobe64(low++);
    std::memcpy(blocks + at, &first, 8);
    std::memcpy(blocks + at + 8, &second, 8);
  }
  used_ += size;
}

void Keystream::Flush() {
  int done = 0;
  Check(EVP_EncryptUpdate(context_.get(), blocks_.data(), &done, blocks_.data(),
                          static_cast<int>(used_)) == 1,
        "run AES");
  for (const Run& run : runs_) Xor(run.data, blocks_.data() + run.at);
  runs_.clear();
  used_ = 0;
}

}  // namespace reelfs::crypto
