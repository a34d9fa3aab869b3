// WAV headers.
#pragma once

#include "core/base/bytes.h"

namespace reelfs::essence {

// The header of a WAV file of integer samples, in the RF64 form (EBU Tech 3306) if it must be.
Bytes WavHeader(uint32_t channels, uint32_t sampling_rate, uint32_t bits, uint64_t data_size);

}  // namespace reelfs::essence
