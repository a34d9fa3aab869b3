// Telling from its requests how a reader goes through a file.
#pragma once

#include "core/base/bytes.h"

namespace reelfs {

// Notices a reader who goes steadily forwards, or frame by frame backwards. Requests may come a
// little out of order. For one thread at a time.
class AccessPattern {
 public:
  enum class Direction : uint8_t { kNone, kForwards, kBackwards };

  // The kernel's requests overtake each other by up to its read-ahead.
  static constexpr uint64_t kDisorder = 4 * kMiB;

  void Note(Range request);

  Direction direction() const;
  // The furthest offset that the reader has reached in its direction.
  uint64_t edge() const { return backwards_ ? covered_.begin : covered_.end; }
  // How much it has read without turning or jumping.
  uint64_t streak() const { return streak_; }

 private:
  Range covered_;
  uint64_t streak_ = 0;
  uint64_t steps_back_ = 0;
  bool backwards_ = false;
};

}  // namespace reelfs
