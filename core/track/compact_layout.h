// The compact view: the file an encoder would have written without a key.
#pragma once

#include <memory>

#include "core/mxf/extent_map.h"
#include "core/track/triplet_sizer.h"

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

// Its last step, given what a TripletSizer made of a file that is whole.
CompactTrack MapCompact(const View& source, const mxf::Structure& structure,
                        std::vector<TrackInfo::CheckSample> samples, bool guessed);

// ScanCompact in steps, for a caller that drives the scanner. The source must outlive it.
class CompactScan {
 public:
  CompactScan(const View& source, uint64_t run_in)
      : source_(source), scanner_(source, run_in, std::ref(sizer_), mxf::Damage::kRefuse) {}

  mxf::Scanner& scanner() { return scanner_; }
  // `structure` is what the scanner finished with.
  CompactTrack Finish(const mxf::Structure& structure) {
    return MapCompact(source_, structure, sampled_.samples, sizer_.guessed());
  }

 private:
  const View& source_;
  TrackInfo sampled_;
  TripletSizer sizer_{sampled_};
  mxf::Scanner scanner_;
};

}  // namespace reelfs::track
