// Making header metadata agree with essence of another length.
#pragma once

#include "core/mxf/file_package.h"

namespace reelfs::mxf {

// Sets each timeline track and each descriptor to last `edit_units` of the package's edit rate.
// Throws Malformed.
void SetDurations(HeaderMetadata& metadata, const FilePackage& package, uint64_t edit_units);

}  // namespace reelfs::mxf
