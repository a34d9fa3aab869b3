// The helper's own side: answering requests from the database.
#pragma once

#include <optional>
#include <span>

namespace reelfs::cache {

// A program that uses the cache calls this first in main. If the arguments are those that
// HelperProcess passes, it serves until its parent goes, and returns the status to exit with.
std::optional<int> RunHelperIfAsked(std::span<char*> arguments);

}  // namespace reelfs::cache
