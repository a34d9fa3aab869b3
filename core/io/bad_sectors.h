// Reading a drive that is dying.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "core/base/error.h"
#include "core/io/view.h"

namespace reelfs {

// Whether it is how a drive says that a sector cannot be read.
bool MayBeBadSector(const Error& error);

// The stretches of one file that cannot be read. Each try at one can take a drive seconds, so none
// is tried again. Safe from any thread.
class BadSectors {
 public:
  // As View::ReadAt, but with zeros for what cannot be read. The caller must never pass those off
  // as content. If nothing can be read from there to the end, that is more likely a drive that has
  // gone, and the failure is thrown. Interruptible.
  void Read(const View& source, uint64_t offset, MutableBytes out);
  // The same, but it throws for any that is not known yet.
  void ReadAroundKnown(const View& source, uint64_t offset, MutableBytes out) const;

  // In order. They start and end at pages.
  std::vector<Range> ranges() const;

 private:
  bool Probe(const View& source, Range failed);

  std::mutex probing_;
  mutable std::mutex mutex_;             // Guards the next.
  std::map<uint64_t, uint64_t> ranges_;  // End to begin.
};

// The first of `ranges`, which are in order, that overlaps `range`.
std::optional<Range> FirstOverlap(std::span<const Range> ranges, Range range);

}  // namespace reelfs
