// EVP hides a hash's chaining state, which both FIPS 186-2 and hashing in lanes need, so this file
// uses the low-level interface that OpenSSL 3 deprecates but keeps.
#define OPENSSL_SUPPRESS_DEPRECATED

#include "core/crypto/batch_hash.h"

#include <openssl/crypto.h>

#include "core/crypto/openssl.h"

namespace reelfs::crypto {

Sha512::Sha512() { SHA512_Init(&context_); }

void Sha512::Update(ByteView bytes) { SHA512_Update(&context_, bytes.data(), bytes.size()); }

void Sha512::UpdateAll(std::span<const Feed<Sha512>> batch) {
  for (const Feed<Sha512>& feed : batch) feed.hash->Update(feed.bytes);
}

Sha512::Value Sha512::Finish() {
  Value value{};
  SHA512_Final(value.data(), &context_);
  return value;
}

HmacSha1::HmacSha1(ByteView key) {
  Check(key.size() <= SHA_CBLOCK, "take a MIC key of that length");
  const auto start = [&](SHA_CTX& context, uint8_t pad) {
    auto block = ToArray<SHA_CBLOCK>(key);
    for (uint8_t& byte : block) byte ^= pad;
    SHA1_Init(&context);
    SHA1_Update(&context, block.data(), block.size());
    Wipe(block);
  };
  start(inner_, 0x36);
  start(outer_, 0x5c);
}

HmacSha1::~HmacSha1() {
  OPENSSL_cleanse(&inner_, sizeof inner_);
  OPENSSL_cleanse(&outer_, sizeof outer_);
}

void HmacSha1::Update(ByteView bytes) { SHA1_Update(&inner_, bytes.data(), bytes.size()); }

void HmacSha1::UpdateAll(std::span<const Feed<HmacSha1>> batch) {
  for (const Feed<HmacSha1>& feed : batch) feed.hash->Update(feed.bytes);
}

HmacSha1::Value HmacSha1::Finish() {
  Value value{};
  SHA1_Final(value.data(), &inner_);
  SHA1_Update(&outer_, value.data(), value.size());
  SHA1_Final(value.data(), &outer_);
  return value;
}

Secret Sha1Compress(ByteView block) {
  Check(block.size() == SHA_CBLOCK, "compress a partial block");
  SHA_CTX context{};
  SHA1_Init(&context);
  SHA1_Transform(&context, block.data());
  Secret state(SHA_DIGEST_LENGTH);
  size_t at = 0;
  for (const SHA_LONG word : {context.h0, context.h1, context.h2, context.h3, context.h4}) {
    StoreBigEndian(MutableBytes(state).subspan(at, 4), word);
    at += 4;
  }
  OPENSSL_cleanse(&context, sizeof context);
  return state;
}

Secret Sha1OfSecret(ByteView message) {
  Secret digest(SHA_DIGEST_LENGTH);
  Check(SHA1(message.data(), message.size(), digest.data()) != nullptr, "hash");
  return digest;
}

}  // namespace reelfs::crypto
