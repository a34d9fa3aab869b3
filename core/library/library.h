// A source folder as it is shown: which view each path gets.
#pragma once

#include "core/library/essence_folders.h"
#include "core/library/packages.h"
#include "core/library/recordings.h"

namespace reelfs {

// Paths are relative to the source, with no "." or ".."; the source itself is "". Each call looks
// at the source afresh. Safe from any thread. Methods are interruptible and throw Error.
class Library {
 public:
  // Messages give paths below `shown_as`. `root` and `mount_point` are canonical.
  Library(Services& services, const std::string& root, std::string shown_as,
          std::string mount_point = {})
      : stored_(services, root, std::move(shown_as), std::move(mount_point)),
        packages_(stored_),
        recordings_(stored_),
        essence_(stored_) {}

  // The files as they are stored, whatever their neighbours make of them.
  StoredItems& stored() { return stored_; }
  Packages& packages() { return packages_; }
  Recordings& recordings() { return recordings_; }

  // The entry's item knows its size, which may have taken a scan. A file that keeps changing
  // meanwhile, as one being copied in does, gets an item of its stored size that cannot be opened.
  Entry Find(const std::string& path);
  // Sorted by name. Scans nothing, but for a folder of essence.
  std::vector<FolderEntry> List(const std::string& path);

  // The stored names, and the streams of captures: all that can need a key.
  std::vector<FolderEntry> ListWithRecordings(const std::string& path);

  // The paths that are shown beside a file because of it.
  std::vector<std::string> Companions(const std::string& path);

 private:
  Entry Present(const std::string& path);
  std::vector<FolderEntry> Beside(const std::string& folder,
                                  const std::vector<FolderEntry>& entries);

  StoredItems stored_;
  Packages packages_;
  Recordings recordings_;
  EssenceFolders essence_;
};

}  // namespace reelfs
