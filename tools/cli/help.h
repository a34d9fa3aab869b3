// The text of --help.
#pragma once

#include "tools/cli/command.h"

namespace reelfs::cli {

// "reelfs mount [OPTIONS] SOURCE MOUNTPOINT".
std::string Synopsis(const Command& command);
// "-f, --foreground" or "--keys PATH".
std::string Spelling(const Option& option);

std::string ProgramHelp(const std::vector<Command>& commands);
std::string CommandHelp(const Command& command);

}  // namespace reelfs::cli
