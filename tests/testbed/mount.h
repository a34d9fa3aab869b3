// FUSE mounts that are always undone.
#pragma once

#include "tests/testbed/process.h"

namespace reelfs::testbed {

inline constexpr uid_t kNobody = 65534;

bool IsMounted(const std::string& path);
// Why this process cannot mount, or nothing.
std::optional<std::string> WhyNoMounts();

// For root: moves this process to a mount namespace of its own, so that nothing it mounts is left
// behind, and in which /dev/fuse is open to all as on a usual system. Call while there is one
// thread. Returns false if that cannot be done.
bool EnterPrivateMounts();

class Mount {
 public:
  // Runs `command`, which stays in the foreground, and waits for `point` to be mounted.
  // Throws Error(kSystem) with what the command printed.
  Mount(const Words& command, std::string point);
  Mount(const Mount&) = delete;
  Mount& operator=(const Mount&) = delete;
  ~Mount();

  const std::string& point() const { return point_; }
  std::string operator/(const std::string& path) const { return point_ + "/" + path; }
  Process& daemon() { return daemon_; }

  // Unmounts, and returns how the daemon ended.
  Outcome Unmount();

 private:
  const std::string point_;
  Process daemon_;
};

}  // namespace reelfs::testbed
