// Checking what the document in a timed text Track File says of the rest of that file (ST 429-5).
#pragma once

#include "core/library/entry.h"
#include "core/verify/finding.h"

namespace reelfs::verify {

// Adds to `result`, which is the file's own, and does nothing unless that shows sound timed text.
// What cannot be checked becomes a note. Interruptible.
void CheckTimedText(const Entry& entry, Result& result);

}  // namespace reelfs::verify
