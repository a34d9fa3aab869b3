// The source as it is stored, with each file recognised by its own content.
#pragma once

#include "core/library/entry.h"
#include "core/library/source_tree.h"

namespace reelfs {

// Paths are relative to the source, with no "." or ".."; the source itself is "". Each call looks
// at the source afresh. Safe from any thread. Methods throw Error.
class StoredItems {
 public:
  // Messages give paths below `shown_as`. `root` and `mount_point` are canonical.
  StoredItems(Services& services, const std::string& root, std::string shown_as,
              std::string mount_point);

  Services& services() const { return services_; }
  const std::string& root() const { return tree_.root(); }
  std::string NameOf(const std::string& path) const { return JoinPath(shown_as_, path); }

  // Reads the start of a file that it has not seen before, but scans nothing. A file that holds
  // keys is not found.
  Entry Find(const std::string& path);
  // The same, but nothing if there is no such path.
  std::optional<Entry> FindIfThere(const std::string& path);
  // The entry of a file that cannot be opened, for the reason given.
  Entry Refused(const std::string& path, const Error& error);
  // Sorted by name. A type may be DT_UNKNOWN.
  std::vector<FolderEntry> List(const std::string& path);

  // Where `path` leads for a reader of the mount, who follows relative links within it. Nothing if
  // that is outside the library or does not exist.
  std::optional<std::string> FollowLinks(const std::string& path) const;

 private:
  Entry Locate(const std::string& path);
  std::shared_ptr<const StoredFile> FileOf(const std::string& path, const Entry& entry) const;

  Services& services_;
  const SourceTree tree_;
  const std::string shown_as_;
  Lru<std::string, Item> items_;
};

}  // namespace reelfs
