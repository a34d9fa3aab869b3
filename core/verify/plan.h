// Finding what `verify` has to check, and what packages say of it.
#pragma once

#include "core/library/library.h"
#include "core/verify/asset_verifier.h"

namespace reelfs::verify {

struct Job {
  Entry entry;  // It has no item if `result` already says all.
  std::vector<Promise> promises;
  Result result;
};

// In the order of `operands`, and sorted within each. Reads no essence. A path that cannot be read
// has a job that says so; only an interruption is thrown.
std::vector<Job> Plan(Runtime& runtime, const std::vector<std::string>& operands);

}  // namespace reelfs::verify
