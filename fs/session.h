// One mount, from mounting to unmounting.
#pragma once

#include <functional>

#include "core/library/library.h"
#include "fs/options.h"

namespace reelfs::fs {

// Mounts the canonical folder `source`, calls `ready` once the mount answers, and serves it until
// it is unmounted or the process gets INT, TERM or HUP. Call it on the main thread, while no other
// is running. Throws Error if it cannot mount, or if the connection to the kernel fails.
void RunMount(Runtime& runtime, const std::string& source, const MountOptions& options,
              const std::function<void()>& ready);

}  // namespace reelfs::fs
