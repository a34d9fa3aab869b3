// Finding files below the source folder, and nowhere else.
#pragma once

#include <sys/stat.h>

#include <optional>
#include <string>

#include "core/io/path.h"

namespace reelfs {

// Holds no descriptor, so the source can be unmounted and come back. Safe from any thread.
class SourceTree {
 public:
  struct Located {
    std::string path;  // Canonical, but for its last name if that is shown as a link.
    struct stat status {};
  };

  // `root` is canonical. A followed link never leads into `forbidden`: the mount point, where
  // following would make the mount wait for itself. It may be empty.
  SourceTree(std::string root, bool follow_symlinks, std::string forbidden)
      : root_(std::move(root)),
        follow_symlinks_(follow_symlinks),
        forbidden_(std::move(forbidden)) {}

  const std::string& root() const { return root_; }

  // `path` is relative to the root, with no "." or "..". A link that dangles or would make the
  // tree endless stays a link. Throws Error(kSystem).
  Located Locate(const std::string& path) const;

 private:
  std::optional<std::string> Resolve(std::string folder, const std::string& path,
                                     int& links_left) const;

  const std::string root_;
  const bool follow_symlinks_;
  const std::string forbidden_;
};

}  // namespace reelfs
