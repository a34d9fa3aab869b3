// Key lists, as people type and save them. docs/keys.md gives the forms.
#pragma once

#include "core/keys/key.h"

namespace reelfs::keys {

// A line that is not understood is an error in the result, and the others still count.
KeyFile ParseKeyList(const std::string& name, ByteView stored);

// Fills in `key` from what would be one line of a list. Returns what is wrong with that, or
// nothing.
std::optional<std::string_view> ParseKeyLine(std::string_view line, Key& key);

}  // namespace reelfs::keys
