// A new index table for a stream whose own is missing or of no use.
#pragma once

#include "core/mxf/file_package.h"
#include "core/mxf/index_segment.h"
#include "core/mxf/placement.h"

namespace reelfs::mxf {

// Whether the stream's packets each hold many edit units, so that an index describes their inside.
bool IsClip(const Stream& stream, const FilePackage& package);

// Returns the segments, end to end, and sets the place in `unit_starts` of each packet that starts
// an edit unit. Flags are taken from `old_segments` if they cover exactly these edit units.
// Returns nothing for a clip that is not plain sound, whose edit units only a decoder could find.
// The same input gives the same bytes.
Bytes GenerateIndex(const Placement& placement, const Stream& stream, const FilePackage& package,
                    uint32_t index_sid, const std::vector<IndexSegment*>& old_segments,
                    std::vector<bool>& unit_starts);

}  // namespace reelfs::mxf
