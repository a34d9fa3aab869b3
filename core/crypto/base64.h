// Base64, as XML carries hashes, certificates and encrypted keys.
#pragma once

#include "core/base/bytes.h"

namespace reelfs::crypto {

std::string ToBase64(ByteView bytes);
// Skips white space. Returns nothing if the rest is not Base64.
std::optional<Bytes> FromBase64(std::string_view text);

}  // namespace reelfs::crypto
