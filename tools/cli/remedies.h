// The words for the remedies that `core` names.
#pragma once

#include "core/base/remedy.h"

namespace reelfs::cli {

// A RemedyWording.
std::string_view WordRemedy(Remedy remedy);

}  // namespace reelfs::cli
