// The compression functions of SHA-1 and SHA-512 for one message in each lane of a vector.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace reelfs::crypto {

inline constexpr size_t kMaxLanes = 16;

template <typename Word>
struct LaneFunction {
  size_t lanes = 0;
  // Absorbs `blocks` whole blocks from each of `data`, which has a pointer for every lane.
  // Word w of lane l's state is state[w * kMaxLanes + l].
  void (*compress)(Word* state, const uint8_t* const* data, size_t blocks) = nullptr;
  // With fewer messages than this, OpenSSL is faster one at a time.
  size_t break_even = 1;
};

// One instruction set's functions.
struct LaneTarget {
  std::string name;  // Highway's: "AVX3" is AVX-512.
  LaneFunction<uint32_t> sha1;
  LaneFunction<uint64_t> sha512;
};

// Those that are compiled in and that this processor can run, widest first. The last is "SHA" if it
// has the SHA instructions.
std::vector<LaneTarget> LaneTargets();

}  // namespace reelfs::crypto
