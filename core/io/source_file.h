// A stored file, opened for reading only.
#pragma once

#include <sys/stat.h>

#include <memory>

#include "core/io/path.h"
#include "core/io/unique_fd.h"
#include "core/io/view.h"

namespace reelfs {

// What tells one state of a file from another. The change time is the one field that a writer
// cannot put back.
struct FileIdentity {
  uint64_t device = 0;
  uint64_t inode = 0;
  uint64_t size = 0;
  int64_t modified_ns = 0;
  int64_t changed_ns = 0;

  static FileIdentity Of(const struct stat& status);
  Bytes Serialize() const;
  auto operator<=>(const FileIdentity&) const = default;
};

// Opens `path` with `flags`, without touching its access time where the kernel permits, and
// without blocking on a FIFO. With `canonical`, a symbolic link anywhere in the path is refused.
// On failure the result is empty and errno is set.
UniqueFd OpenQuietly(const std::string& path, int flags, bool canonical);

// Timestamps advance in ticks, so a write in the tick of the last one would go unnoticed. This
// waits, a few milliseconds at most, until any further write is sure to change the identity.
void OutwaitTimestampTick(const FileIdentity& identity);

// A view of the file as it was when opened: once it changes, reads throw kChanged, so old and new
// bytes never mix. Other failures are kSystem.
class SourceFile final : public View {
 public:
  // `name` is for messages; `canonical_path` is what gets opened. Refuses all but regular files.
  SourceFile(std::string name, const std::string& canonical_path);
  static std::shared_ptr<SourceFile> Open(const std::string& path);

  const std::string& name() const override { return name_; }
  uint64_t size() const override { return identity_.size; }
  void WillNeed(Range range) const override;

  const FileIdentity& identity() const { return identity_; }
  mode_t mode() const { return mode_; }

  // Turns the kernel's read-ahead off, for a reader that hops from header to header.
  void ExpectRandomAccess() const;

  // Names this state of the file in a way that lasts across mounts of its filesystem, for keeping
  // beside cached results. It samples the content too, since some filesystems have no change time.
  Bytes Stamp() const;

 private:
  void Fill(uint64_t offset, MutableBytes out) const override;

  const std::string name_;
  UniqueFd fd_;
  FileIdentity identity_;
  mode_t mode_ = 0;
};

}  // namespace reelfs
