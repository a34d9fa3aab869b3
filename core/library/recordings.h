// Which files are privacy-encrypted recordings: those whose sidecar says so.
#pragma once

#include "core/library/recording_item.h"
#include "core/library/stored_items.h"

namespace reelfs {

// Paths are as for StoredItems. Scans nothing. Safe from any thread. Methods throw Error.
class Recordings {
 public:
  explicit Recordings(StoredItems& stored) : stored_(stored) {}

  // The stored entry, unless it is a transport stream with a sidecar, or `path` is the stream that
  // is shown beside a capture.
  Entry Find(const std::string& path);
  // The capture's path for the stream beside it, and else `path`.
  std::string StoredPathOf(const std::string& path);
  // The streams of the captures among `entries`.
  std::vector<FolderEntry> Beside(const std::string& folder,
                                  const std::vector<FolderEntry>& entries);

 private:
  // What came of one state of a file and its sidecars.
  struct Known {
    Version version;
    std::shared_ptr<RecordingItem> item;  // Null if the file is clear.
  };

  std::optional<Entry> Present(const std::string& path, Entry entry,
                               RecordingItem::Container container);
  std::optional<Entry> StreamOf(const std::string& capture);

  StoredItems& stored_;
  Lru<std::string, const Known> known_{256};
};

}  // namespace reelfs
