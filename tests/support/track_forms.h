// The forms of Track File that every layout must handle.
#pragma once

#include <map>

#include "tools/testbed/track_spec.h"

namespace reelfs::test {

// By name. The compact view of each is its plaintext twin.
const std::map<std::string, testbed::TrackSpec>& TrackForms();
std::vector<std::string> TrackFormNames();

// Edit units of a system item, a picture and two sounds.
testbed::TrackSpec Interleaved(size_t units);
testbed::TrackSpec Sound(const std::vector<uint64_t>& sizes);
testbed::TrackSpec SoundClip(uint64_t size);
testbed::TrackSpec Stereoscopic(size_t units);

}  // namespace reelfs::test
