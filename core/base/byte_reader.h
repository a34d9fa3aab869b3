// Bounds-checked reading of bytes in memory.
#pragma once

#include "core/base/bytes.h"
#include "core/base/error.h"

namespace reelfs {

// A cursor over bytes that it does not own. Every method throws Malformed rather than pass the end.
class ByteReader {
 public:
  explicit ByteReader(ByteView bytes) : bytes_(bytes) {}

  size_t position() const { return position_; }
  size_t remaining() const { return bytes_.size() - position_; }
  bool done() const { return remaining() == 0; }

  ByteView Take(uint64_t size) {
    if (size > remaining()) throw Malformed("a field runs past its end");
    position_ += size;
    return bytes_.subspan(position_ - size, size);
  }

  uint8_t U8() { return Take(1)[0]; }
  uint16_t U16() { return static_cast<uint16_t>(LoadBigEndian(Take(2))); }
  uint32_t U32() { return static_cast<uint32_t>(LoadBigEndian(Take(4))); }
  uint64_t U64() { return LoadBigEndian(Take(8)); }

  template <size_t N>
  std::array<uint8_t, N> Array() {
    return ToArray<N>(Take(N));
  }

  // A byte string after its 64-bit length, as AppendSized writes it.
  ByteView Sized() { return Take(U64()); }
  std::string SizedText() { return std::string(AsText(Sized())); }

 private:
  ByteView bytes_;
  size_t position_ = 0;
};

inline void AppendSized(Bytes& out, ByteView bytes) {
  AppendBigEndian(out, bytes.size(), 8);
  Append(out, bytes);
}

inline void AppendSized(Bytes& out, std::string_view text) { AppendSized(out, AsBytes(text)); }

}  // namespace reelfs
