// How a library is mounted.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

namespace reelfs::fs {

struct MountOptions {
  // Canonical, or "/dev/fd/N" for a mount that a helper has already made.
  std::string mount_point;
  bool allow_other = false;
  bool allow_root = false;
  std::optional<mode_t> umask;
  std::optional<uid_t> uid;
  std::optional<gid_t> gid;
  bool direct_io = false;
  bool passthrough = false;
  bool single_thread = false;
  bool debug = false;
  // Handed to libfuse as they are.
  std::vector<std::string> fuse_options;

  bool shared() const { return allow_other || allow_root; }
  bool premounted() const { return mount_point.starts_with("/dev/fd/"); }
};

}  // namespace reelfs::fs
