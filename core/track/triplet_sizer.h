// Telling from its head alone what a packet becomes in a view.
#pragma once

#include "core/mxf/structure.h"
#include "core/track/track_info.h"

namespace reelfs::track {

// Whether `klv` is a triplet, or one with a single byte of its key damaged. Copying that as an
// unknown packet would hand ciphertext to a player as if it were good.
bool IsMeantAsTriplet(const mxf::Klv& klv, mxf::KlvReader& reader);

// A mxf::Converter, for packets in file order. A triplet whose lengths disagree keeps a place of a
// likely size, so that its neighbours stay where they belong; reading it fails.
class TripletSizer {
 public:
  // Check blocks are added to `samples`, which must outlive the sizer.
  explicit TripletSizer(TrackInfo& samples) : samples_(samples) {}

  std::optional<mxf::Converted> operator()(const mxf::Klv& klv, mxf::KlvReader& reader);

  // Whether some triplet has had its size guessed.
  bool guessed() const { return guessed_; }

 private:
  mxf::Converted Guess(const mxf::Klv& klv, const std::optional<TripletHead>& head) const;

  TrackInfo& samples_;
  std::optional<TripletHead> last_good_;
  bool guessed_ = false;
};

}  // namespace reelfs::track
