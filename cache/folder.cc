#include "cache/folder.h"

#include <linux/magic.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "core/base/error.h"
#include "core/io/source_file.h"

namespace reelfs::cache {
namespace {

std::string AbsolutePathIn(const char* variable) {
  const char* const value = secure_getenv(variable);
  return value != nullptr && value[0] == '/' ? value : "";
}

std::string HomeFolder() {
  // mount's `setuid=` changes the user and leaves root's HOME.
  std::string home = AbsolutePathIn("HOME");
  struct stat status {};
  const bool anothers = stat(home.c_str(), &status) == 0 && status.st_uid != geteuid();
  if (!home.empty() && !anothers) return home;
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 4096> text{};
  getpwuid_r(geteuid(), &entry, text.data(), text.size(), &found);
  return found != nullptr ? found->pw_dir : "";
}

bool IsOnNetwork(const std::string& folder) {
  constexpr int64_t kLustre = 0x0bd00bd0;
  constexpr int64_t kGpfs = 0x47504653;
  constexpr std::array<int64_t, 11> kTypes = {NFS_SUPER_MAGIC,
                                              SMB_SUPER_MAGIC,
                                              CIFS_SUPER_MAGIC,
                                              SMB2_SUPER_MAGIC,
                                              AFS_SUPER_MAGIC,
                                              V9FS_MAGIC,
                                              CEPH_SUPER_MAGIC,
                                              CODA_SUPER_MAGIC,
                                              FUSE_SUPER_MAGIC,
                                              kLustre,
                                              kGpfs};
  struct statfs status {};
  return statfs(folder.c_str(), &status) == 0 &&
         std::find(kTypes.begin(), kTypes.end(), status.f_type) != kTypes.end();
}

// A folder that serves other purposes, such as /tmp, is not ours to close.
void MakePrivateIfOurs(const std::string& folder) {
  struct stat status {};
  if (stat(folder.c_str(), &status) != 0 || (status.st_mode & 0077) == 0) return;
  if ((status.st_mode & S_ISVTX) != 0 || status.st_uid != geteuid()) return;
  for (const FolderEntry& entry : ListFolder(folder)) {
    if (!IsCacheFile(entry.name)) return;
  }
  chmod(folder.c_str(), status.st_mode & 0700);
}

}  // namespace

std::string DefaultFolder() {
  if (const std::string base = AbsolutePathIn("XDG_CACHE_HOME"); !base.empty())
    return base + "/reelfs";
  const std::string home = HomeFolder();
  return home.empty() ? "" : home + "/.cache/reelfs";
}

void PrepareFolder(const std::string& folder) {
  if (folder.empty()) throw Error(Fault::kSystem, "this user has no home folder", ENOENT);
  std::filesystem::path path;
  for (const auto& name : std::filesystem::path(folder)) {
    path /= name;
    if (mkdir(path.c_str(), 0700) != 0 && errno != EEXIST && access(path.c_str(), F_OK) != 0) {
      FailSystem(path.native(), "create");
    }
  }
  if (IsOnNetwork(folder)) {
    throw Error(Fault::kSystem, folder + ": is on a network or FUSE filesystem", ENOTSUP);
  }
  MakePrivateIfOurs(folder);
}

std::string SetAsideName(int number) { return fmt::format("damaged-{}.mdb", number); }

bool IsCacheFile(const std::string& name) {
  return name == "data.mdb" || name == "lock.mdb" ||
         (name.starts_with("damaged-") && name.ends_with(".mdb"));
}

}  // namespace reelfs::cache
