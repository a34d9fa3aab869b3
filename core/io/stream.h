// Reading a whole view from start to end, as fast as it goes.
#pragma once

#include <functional>

#include "core/io/view.h"

namespace reelfs {

// The most that bulk readers ask of a view at once: enough frames to fill the hashing lanes.
inline constexpr uint64_t kBatchBytes = 20 * kMiB;
// Packets are hashed side by side, so a batch holds a multiple of this many if it can. It is 16,
// or 8 on a processor with few lanes, where the smaller batch stays in its cache.
size_t BatchPackets();
// The part of kBatchBytes that so many frames take.
uint64_t ReadAheadBytes();

// Tells when a batch that only hashes its packets is best ended. Each frame keeps one lane busy.
// The small packets between frames, such as system items, sound and fill, share one.
class LaneLoad {
 public:
  void Add(uint64_t packet_size);
  // Small frames fill the lanes sooner, and a batch of them then stays in the processor's cache.
  bool IsEnough() const;

 private:
  size_t packets_ = 0;
  uint64_t bytes_ = 0;
  uint64_t frame_size_ = 1;  // What counts as one lane's work.
  size_t frames_ = 0;
  uint64_t other_bytes_ = 0;
};

// Reads `view` on several threads and passes its bytes to `consume` in order, one call at a time.
// Interruptible. Throws what the view or `consume` throws.
void StreamView(const View& view, const std::function<void(ByteView)>& consume);

}  // namespace reelfs
