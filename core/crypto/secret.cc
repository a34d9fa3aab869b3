#include "core/crypto/secret.h"

#include <openssl/crypto.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <bit>
#include <new>

namespace reelfs::crypto {

void* AllocateSecret(size_t size) {
  // Large texts would crowd out the keys themselves.
  void* memory = size <= 64 * kKiB ? OPENSSL_secure_malloc(size) : nullptr;
  if (memory == nullptr) memory = OPENSSL_malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void FreeSecret(void* memory, size_t size) noexcept { OPENSSL_secure_clear_free(memory, size); }

Secret ToSecretHex(ByteView bytes, bool upper_case) {
  const ByteView digits = AsBytes(upper_case ? "0123456789ABCDEF" : "0123456789abcdef");
  Secret hex;
  for (const uint8_t byte : bytes) hex.insert(hex.end(), {digits[byte >> 4], digits[byte & 15]});
  return hex;
}

void Wipe(MutableBytes bytes) { OPENSSL_cleanse(bytes.data(), bytes.size()); }

bool SecretsEqual(ByteView a, ByteView b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

bool ProtectProcess() {
  prctl(PR_SET_DUMPABLE, 0);
  // OpenSSL's exit handler would pull its tables from under threads that are still ending.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
  rlimit lockable{};
  getrlimit(RLIMIT_MEMLOCK, &lockable);
  const uint64_t size =
      std::bit_floor(std::clamp<uint64_t>(lockable.rlim_cur, 64 * kKiB, 4 * kMiB));
  return CRYPTO_secure_malloc_init(size, 16) == 1;
}

}  // namespace reelfs::crypto
