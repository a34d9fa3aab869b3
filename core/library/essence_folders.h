// The folder NAME.d that --essence adds beside each Track File NAME.
#pragma once

#include "core/essence/essence_files.h"
#include "core/library/stored_items.h"

namespace reelfs {

// Something of that name in the source comes first, so ask only about paths that it lacks. Safe
// from any thread. Methods are interruptible and throw Error.
class EssenceFolders {
 public:
  static constexpr std::string_view kSuffix = ".d";

  explicit EssenceFolders(StoredItems& stored) : stored_(stored) {}

  // Nothing unless `path` is such a folder or a file in one.
  std::optional<Entry> Find(const std::string& path);
  // Nothing unless `path` is such a folder. The first time, this scans the Track File.
  std::optional<std::vector<FolderEntry>> List(const std::string& path);

  // The folders that belong beside `entries`, which are those of `folder`. Reads the start of each
  // file.
  std::vector<FolderEntry> Beside(const std::string& folder,
                                  const std::vector<FolderEntry>& entries);

 private:
  std::optional<Entry> TrackOf(const std::string& folder);
  std::shared_ptr<const essence::EssenceFiles> FilesOf(const Entry& track);

  StoredItems& stored_;
  Recent<essence::EssenceFiles> files_{32 * kMiB};
};

}  // namespace reelfs
