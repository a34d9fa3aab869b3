// Random bytes fit for keys and IVs. Safe from any thread. Throws kSystem.
#pragma once

#include "core/base/uuid.h"

namespace reelfs::crypto {

void FillRandom(MutableBytes out);
Uuid RandomUuid();

}  // namespace reelfs::crypto
