// The status, IDs and extended attributes of a regular file's entry. Interruptible; errors are
// those of its item.
#pragma once

#include "core/library/digests.h"

namespace reelfs {

struct Status {
  // "ok", "salvaged", "plaintext", "no-key", "wrong-key", "key-expired", "damaged" or
  // "unsupported".
  std::string_view name;
  std::optional<Error> error;
};

// Throws only for failures that say nothing of the file, such as one to read it.
Status StatusOf(const Item& item);

struct Ids {
  std::optional<Uuid> asset_id;
  std::vector<std::string> key_ids;  // As they are shown.
};

// From the final header metadata, which may take a scan.
Ids ReadIds(const Entry& entry);
// From the header partition alone. Empty if that is damaged, or if the file is not MXF.
Ids ReadHeaderIds(const Entry& entry);

// A digest is listed only once it is known, so that copying attributes starts no hashing.
std::vector<std::string> AttributeNames(const Entry& entry, const Digests& digests);
// Nothing if the entry has no such attribute.
std::optional<std::string> AttributeValue(const Entry& entry, const Digests& digests,
                                          std::string_view name);
// The size of the value, without computing a digest.
std::optional<size_t> AttributeSize(const Entry& entry, const Digests& digests,
                                    std::string_view name);

}  // namespace reelfs
