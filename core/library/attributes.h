// An item's status and extended attributes. Interruptible; errors are those of the item.
#pragma once

#include "core/library/item.h"

namespace reelfs {

struct Status {
  // "ok", "salvaged", "plaintext", "no-key", "wrong-key", "key-expired", "damaged" or
  // "unsupported".
  std::string_view name;
  std::optional<Error> error;
};

// Throws only for failures that say nothing of the file, such as one to read it.
Status StatusOf(Item& item);

// A digest is listed only once it is known, so that copying attributes starts no hashing.
std::vector<std::string> AttributeNames(Item& item);
// Nothing if the item has no such attribute.
std::optional<std::string> AttributeValue(Item& item, std::string_view name);
// The size of the value, without computing a digest.
std::optional<size_t> AttributeSize(Item& item, std::string_view name);

}  // namespace reelfs
