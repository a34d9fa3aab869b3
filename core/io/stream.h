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

// Whether a batch that only hashes its `packets` is best ended now. Small packets fill the lanes
// sooner, and a batch of them then stays in the processor's cache.
inline bool IsEnoughToHash(size_t packets, uint64_t bytes) {
  return packets == 4096 || (packets % BatchPackets() == 0 && bytes >= 2 * kMiB);
}

// Reads `view` on several threads and passes its bytes to `consume` in order, one call at a time.
// Interruptible. Throws what the view or `consume` throws.
void StreamView(const View& view, const std::function<void(ByteView)>& consume);

}  // namespace reelfs
