// The forms of Track File that every layout must handle.
#pragma once

#include <map>

#include "core/keys/keyring.h"
#include "tests/testbed/track_spec.h"

namespace reelfs::test {

using testbed::TrackSpec;

// Frames of a few kilobytes, no two of the same size.
TrackSpec SmallTrack(size_t frames = 8, uint64_t seed = 1);
keys::Keyring KeyringOf(const TrackSpec& spec);

// By name. The compact view of each is its plaintext twin.
const std::map<std::string, TrackSpec>& TrackForms();
std::vector<std::string> TrackFormNames();

// Edit units of a system item, a picture and two sounds.
TrackSpec Interleaved(size_t units);
TrackSpec Sound(const std::vector<uint64_t>& sizes);
TrackSpec SoundClip(uint64_t size);
TrackSpec Stereoscopic(size_t units);

}  // namespace reelfs::test
