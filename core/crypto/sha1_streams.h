// SHA-1's compression function for several messages in turn, with the processor's SHA instructions.
// Each instruction waits for the one before it, so a lone message leaves most of that unit idle.
#pragma once

#include "core/crypto/lanes.h"

namespace reelfs::crypto {

// It has no lanes if the processor lacks the instructions.
LaneFunction<uint32_t> Sha1Streams();

}  // namespace reelfs::crypto
