// Verifying files, packages and libraries.
#pragma once

#include "core/library/selection.h"
#include "core/verify/finding.h"

namespace reelfs::verify {

// One result for each file, in the order of `operands` and sorted within each. A file that cannot
// be read has a result that says so. `done` is given each as soon as those before it are done, one
// call at a time. Interruptible.
std::vector<Result> Verify(Runtime& runtime, const std::vector<std::string>& operands,
                           bool with_digests, const Observer& observer,
                           const std::function<void(const Result&)>& done);

}  // namespace reelfs::verify
