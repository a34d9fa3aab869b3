// The options that several commands have, and what they set up.
#pragma once

#include "cache/cache.h"
#include "core/library/library.h"
#include "tools/cli/command.h"

namespace reelfs::commands {

using cli::Arguments;
using cli::Command;
using cli::Exit;
using Options = std::vector<cli::Option>;

Options KeyOptionList();
Options ViewOptionList();
Options CacheOptionList();
// The same options, so that a script can give them to every command.
Options UnusedCacheOptionList();
// --json and --verbose.
Options ReportOptionList();
cli::Option VerboseOption();
cli::Option ForceOption();
cli::Option FollowSymlinksOption();
Options Joined(std::initializer_list<Options> lists);

// These throw Error. Paths in what they return are absolute.
keys::KeyOptions ReadKeyOptions(const Arguments& arguments);
// Null with --no-cache.
std::unique_ptr<cache::Cache> OpenCache(const Arguments& arguments);
// Protects the process's memory, then loads the keys. Call it after any fork.
std::unique_ptr<Runtime> StartRuntime(const Arguments& arguments,
                                      std::unique_ptr<cache::Cache> cache);
inline std::unique_ptr<Runtime> StartRuntime(const Arguments& arguments) {
  return StartRuntime(arguments, OpenCache(arguments));
}

}  // namespace reelfs::commands
