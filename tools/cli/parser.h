// Turning words into a command's Arguments.
#pragma once

#include "tools/cli/command.h"

namespace reelfs::cli {

// `words` follow the command's name. Returns nothing if they ask for help. Throws Error(kUsage).
std::optional<Arguments> Parse(const Command& command, std::vector<std::string> words);

// Adds the setting "name" or "name=value", as -o takes it, with underscores for dashes. Returns
// false if the command has no such option. Throws Error(kUsage) for a wrong value.
bool ApplySetting(const Command& command, const std::string& setting, Arguments& arguments);

// " Did you mean 'X'?" for the likeliest of `known`, or nothing if none is close.
std::string Suggestion(const std::string& typed, const std::vector<std::string>& known);

}  // namespace reelfs::cli
