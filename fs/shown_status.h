// What stat shows for an entry of the library.
#pragma once

#include "core/library/library.h"
#include "fs/options.h"

namespace reelfs::fs {

// May scan the file to learn its size. Interruptible. Throws Error.
struct stat ShownStatus(const std::string& path, const Entry& entry, const MountOptions& options);

}  // namespace reelfs::fs
