// What `inspect` says of files and packages. docs/examining.md lists the fields.
#pragma once

#include "core/library/recording_item.h"
#include "core/library/source_tree.h"
#include "tools/cli/output.h"

namespace reelfs::report {

// Reads packet headers only, and goes on past damage. These throw Error.
cli::Json InspectTrack(const View& source, uint64_t run_in);
cli::Json InspectPackage(const SourceTree& tree, const package::Package& package);
// The item has no keys. A capture is read whole.
cli::Json InspectRecording(const RecordingItem& recording);

// Calls `each` with the offset, the length of the value and the name of each packet, and of each
// stretch that is not one.
void ListPackets(const View& source, uint64_t run_in,
                 const std::function<void(const cli::Json&)>& each);

// The same facts as an outline, one to a line.
void PrintOutline(const cli::Json& facts);

}  // namespace reelfs::report
