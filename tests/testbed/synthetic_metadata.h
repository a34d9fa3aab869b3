// Header metadata for a synthetic Track File, full enough for FFmpeg and asdcplib.
#pragma once

#include "tests/testbed/track_spec.h"

namespace reelfs::testbed {

inline constexpr uint32_t kBodySid = 1;
inline constexpr uint32_t kIndexSid = 129;
inline constexpr uint32_t kSoundBytesPerEditUnit =
    2000 * 6;  // 48 kHz, stereo, 24 bits, 24 a second.

Ul OperationalPattern(const TrackSpec& spec);
std::vector<Ul> EssenceContainers(const TrackSpec& spec, bool encrypted);
// From the Primer to the last set. The Primer is the same either way.
Bytes SyntheticMetadata(const TrackSpec& spec, bool encrypted);

}  // namespace reelfs::testbed
