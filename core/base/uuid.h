// UUIDs, as MXF stores them and as people write them.
#pragma once

#include "core/base/bytes.h"

namespace reelfs {

using Uuid = std::array<uint8_t, 16>;

// Lower case with dashes.
std::string ToString(const Uuid& id);
// "urn:uuid:...".
std::string ToUrn(const Uuid& id);

// Accepts either case, with or without dashes, braces, "urn:uuid:" and surrounding blanks.
std::optional<Uuid> ParseUuid(std::string_view text);

// Sets the version and variant bits of RFC 4122.
Uuid WithVersion(Uuid id, int version);

}  // namespace reelfs
