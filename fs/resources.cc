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

}  // namespace reelfs::fs
