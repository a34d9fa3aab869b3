// The folder that the cache lives in.
#pragma once

#include <string>

namespace reelfs::cache {

// "reelfs" under the XDG cache folder. Empty if the user has no home.
std::string DefaultFolder();

// Creates the folder, private to this user. Throws Error(kSystem) if that fails, or if it is on a
// network filesystem, where LMDB's locks and maps do not work.
void PrepareFolder(const std::string& folder);

// What the data of a damaged cache is renamed to.
std::string SetAsideName(int number);
// Whether a file of that name in the folder is ours.
bool IsCacheFile(const std::string& name);

}  // namespace reelfs::cache
