// The files that are made from the commands' own descriptions when reelfs is built.
#pragma once

#include "tools/cli/command.h"

namespace reelfs::generate {

std::string Manual(const std::vector<cli::Command>& commands);
std::string BashCompletion(const std::vector<cli::Command>& commands);
std::string ZshCompletion(const std::vector<cli::Command>& commands);

}  // namespace reelfs::generate
