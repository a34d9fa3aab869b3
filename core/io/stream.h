// Reading a whole view from start to end, as fast as it goes.
#pragma once

#include <functional>

#include "core/io/view.h"

namespace reelfs {

// The most that bulk readers ask of a view at once: enough frames to fill the hashing lanes.
inline constexpr uint64_t kBatchBytes = 20 * kMiB;

// Reads `view` on several threads and passes its bytes to `consume` in order, one call at a time.
// Interruptible. Throws what the view or `consume` throws.
void StreamView(const View& view, const std::function<void(ByteView)>& consume);

}  // namespace reelfs
