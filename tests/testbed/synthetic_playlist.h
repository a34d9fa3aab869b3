// Writes playlists over synthetic Track Files.
#pragma once

#include <map>

#include "tests/testbed/track_spec.h"

namespace reelfs::testbed {

struct ResourceSpec {
  std::string role;  // The name of its element in a cinema playlist, and of its sequence in IMF.
  Uuid asset{};
  uint64_t entry_point = 0;
  uint64_t duration = 0;
  std::string more;  // Further elements.
};

using ReelSpec = std::vector<ResourceSpec>;

// At 24 frames a second.
std::string CinemaPlaylist(const Uuid& id, const std::string& title,
                           const std::vector<ReelSpec>& reels);
// Resources that follow each other with one role are one sequence. Sound counts samples of 48 kHz.
std::string ImfPlaylist(const Uuid& id, const std::string& title, const std::string& edit_rate,
                        const std::vector<ReelSpec>& segments);
std::string AssetMap(const std::map<Uuid, std::string>& paths);

// Frame-wrapped sound of 24 bits at 48 kHz.
TrackSpec CinemaSound(size_t frames, uint32_t channels, uint64_t seed);

}  // namespace reelfs::testbed
