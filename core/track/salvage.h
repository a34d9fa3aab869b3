// A valid view of what is left of a cut or damaged Track File.
#pragma once

#include "core/track/compact_layout.h"

namespace reelfs::track {

struct SalvagedTrack {
  CompactTrack track;
  // What was left out, in words. A long list is cut short.
  std::vector<std::string> losses;
};

// Keeps every triplet that is whole, under a new partition, index and footer, with corrected
// durations. It needs no key, so it cannot tell a triplet whose MIC will fail. Interruptible.
// Packets that touch the `unreadable` ranges, which are in order, are left out too.
// Throws Error(kDamaged) if no header metadata or no essence is left.
SalvagedTrack Salvage(const View& source, uint64_t run_in, std::span<const Range> unreadable = {});

}  // namespace reelfs::track
