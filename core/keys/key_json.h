// Keys in JSON, as mastering tools and key servers write them.
#pragma once

#include "core/keys/key.h"

namespace reelfs::keys {

// At any depth, it takes members whose name is a key ID, and objects with fields for an ID and a
// key. Nothing if the text does not start as JSON does. Mistakes are errors in the result.
std::optional<KeyFile> ParseKeyJson(const std::string& name, ByteView stored);

}  // namespace reelfs::keys
