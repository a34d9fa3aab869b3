#include "core/essence/wav.h"

namespace reelfs::essence {

Bytes WavHeader(uint32_t channels, uint32_t sampling_rate, uint32_t bits, uint64_t data_size) {
  constexpr uint64_t kMax32 = 0xffffffff;
  Bytes header;
  const auto tag = [&](std::string_view text) { Append(header, AsBytes(text)); };
  const auto number = [&](uint64_t value, size_t size) {
    for (size_t i = 0; i < size; ++i) header.push_back(static_cast<uint8_t>(value >> (8 * i)));
  };
  const uint64_t sample_size = (uint64_t{bits} + 7) / 8;
  const uint64_t block_align = channels * sample_size;
  const uint64_t riff_size = 36 + data_size + data_size % 2;
  const bool large = riff_size >= kMax32;
  tag(large ? "RF64" : "RIFF");
  number(large ? kMax32 : riff_size, 4);
  tag("WAVE");
  if (large) {
    tag("ds64");
    number(28, 4);
    number(riff_size + 36, 8);
    number(data_size, 8);
    number(data_size / std::max<uint64_t>(1, block_align), 8);
    number(0, 4);
  }
  tag("fmt ");
  number(16, 4);
  number(1, 2);
  number(channels, 2);
  number(sampling_rate, 4);
  number(sampling_rate * block_align, 4);
  number(block_align, 2);
  number(8 * sample_size, 2);
  tag("data");
  number(large ? kMax32 : data_size, 4);
  return header;
}

}  // namespace reelfs::essence
