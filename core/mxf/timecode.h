// Edit units as timecode.
#pragma once

#include "core/mxf/header_metadata.h"

namespace reelfs::mxf {

struct Timecode {
  uint64_t start = 0;
  uint32_t base = 0;  // Frames a second, rounded.
  bool drop_frame = false;
  Rational edit_rate;

  // Throws Malformed.
  static Timecode Of(const HeaderMetadata& metadata);
  // Clip-wrapped sound may have one sample for its edit unit.
  bool counts_samples() const {
    return edit_rate.valid() && edit_rate.numerator / edit_rate.denominator > 300;
  }
  // "01:00:00:12" for an edit unit counted from 0. Empty if there is no edit rate.
  std::string At(uint64_t edit_unit) const;
};

}  // namespace reelfs::mxf
