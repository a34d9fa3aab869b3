// Setting the process up to run for months. Call these before it serves requests.
#pragma once

namespace reelfs::fs {

// Each open file takes a descriptor, and the soft limit is meant for programs that use select().
void RaiseDescriptorLimit();

}  // namespace reelfs::fs
