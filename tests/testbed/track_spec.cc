#include "tests/testbed/track_spec.h"

#include <cstring>

namespace reelfs::testbed {
namespace {

// SplitMix64.
uint64_t Next(uint64_t& state) {
  uint64_t z = state += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return z ^ z >> 31;
}

}  // namespace

TrackSpec TrackSpec::Frames(const std::vector<uint64_t>& sizes, uint64_t seed) {
  TrackSpec spec;
  spec.seed = seed;
  for (const uint64_t size : sizes) spec.units.push_back({{size}});
  return spec;
}

Bytes TrackSpec::Value(uint64_t ordinal, uint64_t size) const {
  uint64_t state = seed;
  state = Next(state) ^ ordinal;
  state = Next(state);
  Bytes value((size + 7) / 8 * 8);
  uint8_t* const out = value.data();
  for (size_t at = 0; at < value.size(); at += 8) {
    const uint64_t word = Next(state);
    std::memcpy(out + at, &word, 8);
  }
  value.resize(size);
  return value;
}

Uuid TrackSpec::Id(uint64_t purpose) const { return ToArray<16>(Value(~purpose, 16)); }

std::string TrackSpec::KeyLine() const {
  return ToString(key_id()) + " " + ToHex(key()) +
         (mic == Mic::kDelivered ? " " + ToHex(mic_key()) : "") + "\n";
}

Ul TrackSpec::source_container() const {
  if (essence == Essence::kSoundClip) return MakeUl("060e2b34040101010d01030102060200");
  return sound() ? MakeUl("060e2b34040101010d01030102060100")
                 : MakeUl("060e2b34040101070d010301020c0100");
}

}  // namespace reelfs::testbed
