// Regenerating the offsets in a stream's own index table.
#pragma once

#include "core/mxf/index_segment.h"
#include "core/mxf/placement.h"

namespace reelfs::mxf {

// Rewrites every offset in `segments`, which are all those of `stream`, and sets the place in
// `unit_starts` of each packet that starts an edit unit.
//
// Returns false if the table cannot describe the new stream: it points between packets, or takes
// for constant a size that now varies. Its offsets are then spoilt, but its flags are still good.
bool MoveIndex(const Placement& placement, const Stream& stream,
               const std::vector<IndexSegment*>& segments, std::vector<bool>& unit_starts);

}  // namespace reelfs::mxf
