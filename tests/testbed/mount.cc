#include "tests/testbed/mount.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "core/base/error.h"

namespace reelfs::testbed {

bool IsMounted(const std::string& path) {
  std::ifstream mounts("/proc/self/mounts");
  for (std::string line; std::getline(mounts, line);) {
    if (line.find(" " + path + " ") != std::string::npos) return true;
  }
  return false;
}

std::optional<std::string> WhyNoMounts() {
  if (!UniqueFd(open("/dev/fuse", O_RDWR | O_CLOEXEC))) return "/dev/fuse: " + ErrnoText(errno);
  if (!IsOnPath("fusermount3")) return "fusermount3 is not installed";
  return std::nullopt;
}

bool EnterPrivateMounts() {
  struct stat device {};
  if (unshare(CLONE_NEWNS) != 0 ||
      mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 ||
      stat("/dev/fuse", &device) != 0) {
    return false;
  }
  if ((device.st_mode & 0006) == 0006) return true;
  std::string folder = std::filesystem::temp_directory_path() / "reelfs-dev-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) return false;
  const std::string node = folder + "/fuse";
  const bool done = mount("tmpfs", folder.c_str(), "tmpfs", 0, nullptr) == 0 &&
                    mknod(node.c_str(), S_IFCHR, device.st_rdev) == 0 &&
                    chmod(node.c_str(), 0666) == 0 &&
                    mount(node.c_str(), "/dev/fuse", nullptr, MS_BIND, nullptr) == 0;
  umount2(folder.c_str(), MNT_DETACH);
  rmdir(folder.c_str());
  return done;
}

Mount::Mount(const Words& command, std::string point) : point_(std::move(point)), daemon_(command) {
  Eventually([&] { return IsMounted(point_) || !daemon_.Running(); });
  if (!IsMounted(point_))
    throw Error(Fault::kSystem, point_ + ": was not mounted: " + daemon_.Errors());
  // This waits until the kernel and the daemon have agreed their terms. Lookups that start before
  // then wait for each other.
  struct stat status {};
  stat(point_.c_str(), &status);
}

Mount::~Mount() {
  try {
    Unmount();
  } catch (const Error&) {
    // The daemon is killed next.
  }
}

Outcome Mount::Unmount() {
  // The kernel releases files a moment after they are closed.
  const auto unmount = [&] {
    return !IsMounted(point_) || Run({"fusermount3", "-u", point_}).status == 0;
  };
  if (!Eventually(unmount, std::chrono::seconds(3))) Run({"fusermount3", "-uz", point_});
  return daemon_.Wait(std::chrono::seconds(30));
}

}  // namespace reelfs::testbed
