// Owning OpenSSL's objects and checking its results.
#pragma once

#include <memory>

namespace reelfs::crypto {

template <auto kFree>
struct FreeWith {
  template <typename T>
  void operator()(T* object) const {
    kFree(object);
  }
};

// An object from a C library, with the function that frees it.
template <typename T, auto kFree>
using Owned = std::unique_ptr<T, FreeWith<kFree>>;

// For calls that fail only when OpenSSL itself is broken or out of memory. Throws kSystem.
void Check(bool succeeded, const char* action);

}  // namespace reelfs::crypto
