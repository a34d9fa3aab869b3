// Owning the objects of C libraries.
#pragma once

#include <memory>

namespace reelfs {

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

}  // namespace reelfs
