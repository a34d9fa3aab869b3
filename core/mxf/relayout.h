// Laying a file out again after its packets change size, as both decrypting and encrypting do.
#pragma once

#include "core/mxf/extent_map.h"
#include "core/mxf/file_package.h"
#include "core/mxf/partition_head.h"
#include "core/mxf/structure.h"

namespace reelfs::mxf {

// Closes up or opens out the body around converted packets, keeps the KAG, and regenerates index
// tables, partition offsets and the Random Index Pack: rules 6 to 8 of docs/view-format.md.
// The result depends on the arguments alone. Interruptible. Throws Error.
ExtentMap Relayout(const View& source, const Structure& structure, const FilePackage& package,
                   const HeadEdits& edits);

}  // namespace reelfs::mxf
