#include "core/crypto/secret.h"

#include <openssl/crypto.h>
#include <openssl/err.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <atomic>
#include <bit>
#include <new>

namespace reelfs::crypto {

namespace {

// How much of the secure heap secrets may take. OpenSSL needs the rest for each use of a private
// key.
size_t secure_share = 0;
std::atomic<bool> overflowed = false;

}  // namespace

bool SecretsOverflowed() { return overflowed; }

void* AllocateSecret(size_t size) {
  // Large texts would crowd out the keys themselves.
  const bool fits = size <= 64 * kKiB && secure_share > 0 &&
                    CRYPTO_secure_used() + std::bit_ceil(size) <= secure_share;
  ERR_set_mark();
  void* memory = fits ? OPENSSL_secure_malloc(size) : nullptr;
  ERR_pop_to_mark();
  if (memory == nullptr && secure_share > 0 && size <= 64) overflowed = true;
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
  const int result = CRYPTO_secure_malloc_init(size, 16);
  if (result != 0) secure_share = size - std::min(size / 2, 256 * kKiB);
  return result == 1;
}

}  // namespace reelfs::crypto
