// A source folder as it is shown: which view each path gets.
#pragma once

#include "core/library/item.h"
#include "core/library/source_tree.h"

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
};

struct Entry {
  std::string source_path;     // Canonical, but for a link's own name.
  struct stat status {};       // The source's. The size that is shown is the item's.
  std::shared_ptr<Item> item;  // For a regular file.
  Version version;
};

struct Listed {
  std::string name;
  uint8_t type = 0;  // A DT_ value, which may be DT_UNKNOWN.
};

// Paths are relative to the source, with no "." or ".."; the source itself is "". Each call looks
// at the source afresh. Safe from any thread. Methods throw Error.
class Library {
 public:
  // Messages give paths below `shown_as`. `root` and `mount_point` are canonical.
  Library(Services& services, const std::string& root, std::string shown_as,
          std::string mount_point = {});

  Services& services() const { return services_; }
  const std::string& root() const { return tree_.root(); }
  std::string NameOf(const std::string& path) const { return JoinPath(shown_as_, path); }

  // Reads the start of a file that it has not seen before, but scans nothing.
  Entry Find(const std::string& path);
  // Also finds the item's size, which may take a scan. A file that keeps changing meanwhile, as one
  // being copied in does, gets an item of its stored size that cannot be opened.
  Entry FindSized(const std::string& path);
  // Sorted by name. Opens no file.
  std::vector<Listed> List(const std::string& path);

 private:
  Entry Refused(const std::string& path, const SourceTree::Located& located, const Error& error);
  std::shared_ptr<Item> ItemAt(const std::string& path, const SourceTree::Located& located);

  Services& services_;
  const SourceTree tree_;
  const std::string shown_as_;
  Lru<std::string, Item> items_;
};

}  // namespace reelfs
