// The compact view: the file an encoder would have written without a key.
#pragma once

#include <memory>

#include "core/mxf/extent_map.h"
#include "core/track/track_info.h"

namespace reelfs::track {

struct CompactTrack {
  TrackInfo info;
  // Null if the file has no triplets, so that its view is the file itself.
  std::shared_ptr<const mxf::ExtentMap> map;
  // Whether the headers already show that some triplet will fail when it is read.
  bool has_bad_triplets = false;
};

// Builds the triplet map from packet headers alone, with no key. Interruptible. Throws Error.
CompactTrack ScanCompact(const View& source, uint64_t run_in);

}  // namespace reelfs::track
