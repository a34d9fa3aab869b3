// Memory for essence on its way through.
#pragma once

#include "core/base/bytes.h"

namespace reelfs {

// Uninitialised bytes that stay out of core dumps. Buffers are recycled within the process,
// because faulting in fresh pages costs more than decrypting them. Throws std::bad_alloc.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t size);
  Buffer(Buffer&& other) noexcept;
  Buffer& operator=(Buffer&& other) noexcept;
  ~Buffer();

  MutableBytes bytes() const { return mapping_.first(size_); }
  size_t size() const { return size_; }

  // Gives the memory of recycled buffers back to the system.
  static void ReleaseIdle();

 private:
  MutableBytes mapping_;
  size_t size_ = 0;
};

}  // namespace reelfs
