// What a library has at a path.
#pragma once

#include "core/library/item.h"

namespace reelfs {

// Equal versions of a path have the same bytes.
struct Version {
  mode_t type = 0;
  FileIdentity file;
  // Tells apart the views that one state of a file can have.
  uint64_t variant = 0;

  static constexpr uint64_t kRefused = 1;
  bool refused() const { return variant == kRefused; }
  bool operator==(const Version&) const = default;

  // A variant for a view that depends on `inputs` as well as on its own file.
  static uint64_t VariantOf(ByteView inputs);
  // For use in such inputs.
  void AppendTo(Bytes& inputs) const;
};

struct Entry {
  std::string source_path;     // Canonical, but for a link's own name.
  struct stat status {};       // The source's. The size that is shown is the item's.
  std::shared_ptr<Item> item;  // For a regular file.
  Version version;

  // This entry with an item of the stored size, which throws `error` when it is opened.
  Entry Refused(std::shared_ptr<const StoredFile> file, const Error& error) const;
};

}  // namespace reelfs
