// Which files are privacy-encrypted recordings: those whose sidecar says so.
#pragma once

#include "core/library/recording_item.h"
#include "core/library/source_tree.h"

namespace reelfs {

// A transport stream is shown in its own place, and a capture NAME gains the stream NAME.ts. Scans
// nothing. The arguments must outlive it. Safe from any thread. Methods throw Error.
class Recordings {
 public:
  Recordings(const SourceTree& tree, const keys::KeyStore& keys, Records& records)
      : tree_(tree), keys_(keys), records_(records) {}

  // The stored entry, unless `path` is one of those two.
  Entry Find(const std::string& path) const;
  // The capture's path for its stream, and else `path`.
  std::string StoredPathOf(const std::string& path) const;
  // The stream that a folder gains for the file at `path`, if that is a capture with a sidecar.
  std::optional<FolderEntry> CompanionOf(const std::string& path) const;

 private:
  std::optional<Entry> Recognise(const std::string& path, const Entry& entry,
                                 RecordingItem::Container container) const;
  std::optional<Entry> StreamOf(const std::string& capture) const;

  const SourceTree& tree_;
  const keys::KeyStore& keys_;
  Records& records_;
};

}  // namespace reelfs
