// Changing a Track File's bytes as an attacker or a bad copy would, with no offset corrected.
#pragma once

#include "tests/support/checks.h"

namespace reelfs::test {

// Offsets in a triplet with 4-byte lengths.
inline constexpr uint64_t kLinkAt = 24;
inline constexpr uint64_t kPlaintextOffsetAt = 44;
inline constexpr uint64_t kSourceKeyAt = 56;
inline constexpr uint64_t kSourceLengthAt = 76;
inline constexpr uint64_t kIvAt = 88;
inline constexpr uint64_t kDataAt = 120;

inline Bytes Spliced(ByteView file, Range range, ByteView replacement) {
  Bytes out = ToBytes(file.first(range.begin));
  Append(out, replacement);
  Append(out, file.subspan(range.end));
  return out;
}

// The file with these of its elements, in this order, in place of them all. It has one body
// partition.
inline Bytes Arranged(const TrackImage& file, const std::vector<size_t>& order) {
  Bytes body;
  for (const size_t element : order) Append(body, Slice(file.bytes, file.elements[element]));
  return Spliced(file.bytes, {file.elements.front().begin, file.elements.back().end}, body);
}

inline Bytes WithBitsFlipped(Bytes file, const std::vector<uint64_t>& offsets) {
  for (const uint64_t offset : offsets) file[offset] ^= 1;
  return file;
}

}  // namespace reelfs::test
