// Finding what `verify` has to check, and what packages say of it.
#pragma once

#include "core/library/item.h"
#include "core/verify/asset_verifier.h"

namespace reelfs::commands {

struct VerifyJob {
  std::shared_ptr<Item> item;  // Null if `result` already says all.
  std::vector<verify::Promise> promises;
  verify::Result result;
};

// In the order of `operands`, and sorted within each. Reads no essence. A path that cannot be read
// has a job that says so; only an interruption is thrown.
std::vector<VerifyJob> PlanVerifying(Services& services, const std::vector<std::string>& operands);

}  // namespace reelfs::commands
