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

  // How much is made of what is stored. Each stage builds on the one before.
  enum class Stage : uint8_t {
    kStored,      // Each file by its own content.
    kRecognised,  // With what sidecars say, so all that can need a key. It scans nothing either.
    kShown,       // With packages rewritten and folders of essence, as a mount shows it.
  };

  Services& services() const { return stored_.services(); }
  const std::string& root() const { return stored_.root(); }
  // The path as messages give it.
  std::string NameOf(const std::string& path) const { return stored_.NameOf(path); }
  Packages& packages() { return packages_; }

  // As shown, the entry's item knows its size, which may have taken a scan. A file that keeps
  // changing meanwhile, as one being copied in does, gets an item of its stored size that cannot be
  // opened.
  Entry Find(const std::string& path, Stage stage = Stage::kShown);
  // Sorted by name. Scans nothing, but for a folder of essence.
  std::vector<FolderEntry> List(const std::string& path, Stage stage = Stage::kShown);
  // The paths that are beside a file because of it.
  std::vector<std::string> Companions(const std::string& path, Stage stage);

 private:
  bool HasEssence(Stage stage) const {
    return stage == Stage::kShown && services().options.essence;
  }
  Entry Present(const std::string& path);
  std::vector<FolderEntry> Beside(const std::string& folder,
                                  const std::vector<FolderEntry>& entries, Stage stage);

  StoredItems stored_;
  Packages packages_;
  Recordings recordings_;
  EssenceFolders essence_;
};

}  // namespace reelfs
