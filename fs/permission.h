// Whether this user can mount on this machine, with the remedy if not.
#pragma once

#include "fs/options.h"

namespace reelfs::fs {

// libfuse would find the same, but says less. Throws Error(kSystem).
void CheckMayMount(const MountOptions& options);

}  // namespace reelfs::fs
