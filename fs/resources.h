// Setting the process up to run for months. Call these before it serves requests.
#pragma once

namespace reelfs::fs {

// Each open file takes a descriptor, and the soft limit is meant for programs that use select().
void RaiseDescriptorLimit();

// libfuse gives each thread a buffer of just over a megabyte, and threads come and go. Left to
// itself, glibc stops mapping blocks of that size once one has been freed, and carves them from its
// arenas. Small blocks then settle between them, and resident memory climbs with every request.
void KeepLargeBlocksOutOfTheHeap();

}  // namespace reelfs::fs
