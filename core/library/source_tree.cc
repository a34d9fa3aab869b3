#include "core/library/source_tree.h"

#include <fcntl.h>

#include "core/base/error.h"
#include "core/base/text.h"
#include "core/io/source_file.h"

namespace reelfs {
namespace {

// Refuses links on the way, so a folder swapped for one cannot lead outside the source.
bool StatWithoutLinks(const std::string& path, struct stat& status) {
  const UniqueFd fd = OpenQuietly(path, O_PATH | O_NOFOLLOW, true);
  return fd && fstat(fd.get(), &status) == 0;
}

}  // namespace

// NOLINTNEXTLINE(misc-no-recursion): `links_left` bounds it
std::optional<std::string> SourceTree::Resolve(std::string folder, const std::string& path,
                                               int& links_left) const {
  if (path.starts_with('/')) folder = "/";
  for (const std::string_view name : Split(path, "/")) {
    if (name.empty() || name == ".") continue;
    std::string next = name == ".." ? ParentPath(folder) : JoinPath(folder, std::string(name));
    struct stat status {};
    if (next == forbidden_ || !StatWithoutLinks(next, status)) return std::nullopt;
    if (S_ISLNK(status.st_mode)) {
      if (--links_left < 0) return std::nullopt;
      std::optional<std::string> target = Resolve(folder, ReadLink(next), links_left);
      if (!target) return std::nullopt;
      next = std::move(*target);
    }
    folder = std::move(next);
  }
  return folder;
}

SourceTree::Located SourceTree::Locate(const std::string& path) const {
  Located located{JoinPath(root_, path), {}};
  if (follow_symlinks_ && !path.empty()) {
    std::vector<std::string> above = {root_};
    for (const std::string_view name : Split(path, "/")) {
      int links_left = 40;
      std::optional<std::string> target = Resolve(above.back(), std::string(name), links_left);
      const bool endless =
          target && std::any_of(above.begin(), above.end(),
                                [&](const auto& folder) { return IsInside(folder, *target); });
      above.push_back(target && !endless ? *target : JoinPath(above.back(), std::string(name)));
    }
    located.path = above.back();
  }
  if (!forbidden_.empty() && IsInside(located.path, forbidden_)) {
    throw Error(Fault::kSystem, located.path + ": is the mount itself", ENOENT);
  }
  if (!StatWithoutLinks(located.path, located.status)) FailSystem(located.path, "open");
  return located;
}

}  // namespace reelfs
