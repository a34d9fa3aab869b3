// MXF-DIGEST: the SHA-512 of the SHA-512 of each packet, as a URN.
#pragma once

#include "core/io/view.h"

namespace reelfs::mxf {

// "urn:smpte:mxf-digest:" and 88 digits.
inline constexpr size_t kDigestUrnSize = 21 + 88;

// The URN of a sequence digest, in the Base58 of ST 2114.
std::string DigestUrn(std::array<uint8_t, 64> number);

// Hashes packets on several threads, in bounded memory. Interruptible. Throws Error: kUnsupported
// if `view` is not MXF, kDamaged if it is not whole packets, and what the view throws.
std::string ComputeMxfDigest(const View& view);

}  // namespace reelfs::mxf
