// Taking a reelfs mount away, whoever asks and whatever state it is in.
#pragma once

#include <string>

namespace reelfs::fs {

// These throw Error(kSystem).
// A dead mount is cleared even if it is in use. For a live one, the message names the programs that
// keep it busy. Other filesystems are refused.
void Unmount(const std::string& mount_point);
// Does nothing unless the top mount there is one of reelfs whose daemon has gone.
void ClearIfDead(const std::string& mount_point);

}  // namespace reelfs::fs
