// Going on through a file past bytes that are not KLV.
#pragma once

#include "core/mxf/klv_reader.h"

namespace reelfs::mxf {

// Bytes that are no whole packet.
struct Gap {
  Range range;
  bool cut_short = false;  // It is the start of a packet, and the file ends first.
};

// Either the packet at `offset` or the gap that starts there. A packet whose length runs over the
// start of a later one has lost bytes, and is a gap too. Interruptible. Throws Error if a read
// fails.
struct Step {
  std::optional<Klv> klv;
  Gap gap;

  uint64_t end() const { return klv ? klv->end() : gap.range.end; }
};
Step StepAt(KlvReader& reader, uint64_t offset);

// The next packet of essence, partition pack, index segment or Random Index Pack that starts in
// `range`, or else its end.
uint64_t FindNextPacket(KlvReader& reader, Range range);

}  // namespace reelfs::mxf
