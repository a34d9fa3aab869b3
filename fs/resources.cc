#include "fs/resources.h"

#include <malloc.h>
#include <sys/resource.h>

#include "core/base/bytes.h"

namespace reelfs::fs {

void RaiseDescriptorLimit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

void KeepLargeBlocksOutOfTheHeap() {
  // NOLINTBEGIN(concurrency-mt-unsafe): no other thread has started
  mallopt(M_MMAP_THRESHOLD, kMiB);
  // Setting that also fixes this one, at 128 KiB, which would have each batch fault its heap in
  // anew.
  mallopt(M_TRIM_THRESHOLD, 2 * kMiB);
  // NOLINTEND(concurrency-mt-unsafe)
}

}  // namespace reelfs::fs
