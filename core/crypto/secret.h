// Memory for keys: locked against swapping, left out of core dumps, and wiped when freed.
#pragma once

#include "core/base/bytes.h"

namespace reelfs::crypto {

// Comes from OpenSSL's secure heap. What does not fit there (the text of a huge key list) is still
// wiped. Throws std::bad_alloc.
void* AllocateSecret(size_t size);
void FreeSecret(void* memory, size_t size) noexcept;
// Whether something as small as a key has had to go outside the secure heap.
bool SecretsOverflowed();

template <typename T>
struct SecretAllocator {
  using value_type = T;

  SecretAllocator() = default;
  template <typename U>
  explicit SecretAllocator(const SecretAllocator<U>& /*other*/) {}

  T* allocate(size_t count) { return static_cast<T*>(AllocateSecret(count * sizeof(T))); }
  void deallocate(T* memory, size_t count) noexcept { FreeSecret(memory, count * sizeof(T)); }

  bool operator==(const SecretAllocator&) const = default;
};

using Secret = std::vector<uint8_t, SecretAllocator<uint8_t>>;

inline Secret ToSecret(ByteView bytes) { return {bytes.begin(), bytes.end()}; }

// ToHex for a secret.
Secret ToSecretHex(ByteView bytes, bool upper_case = false);

// Zeroes `bytes` in a way the compiler cannot drop.
void Wipe(MutableBytes bytes);

// Compares in a time that does not depend on the contents.
bool SecretsEqual(ByteView a, ByteView b);

// Sets up the secure heap and stops core dumps and debuggers of the same user. Call once, after any
// fork (locks are not inherited) and before the first Secret. Returns whether the heap is locked.
bool ProtectProcess();

}  // namespace reelfs::crypto
