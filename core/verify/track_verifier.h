// Checking every triplet of an MXF file and the structure around them.
#pragma once

#include "core/verify/finding.h"
#include "core/verify/triplet_pass.h"

namespace reelfs::verify {

// Reads the file itself and nothing cached. Damage and missing keys are told in the result.
// `hooks.triplet` is not used. Interruptible. Throws Error if a read fails or a limit is passed.
Result VerifyTrack(const View& source, uint64_t run_in, const keys::Keyring& keyring,
                   bool enforce_validity, PassHooks hooks);

}  // namespace reelfs::verify
