#include "tools/commands/selection.h"

namespace reelfs::commands {

Selection::Selection(Services& services, const std::string& path) : typed_(path) {
  const std::string real = CanonicalPath(path);
  struct stat status {};
  if (stat(real.c_str(), &status) != 0) FailSystem(path, "open");
  if (S_ISDIR(status.st_mode)) {
    library_ = std::make_unique<Library>(services, real, path);
    return;
  }
  if (!S_ISREG(status.st_mode))
    throw Error(Fault::kSystem, path + ": not a file or a folder", EINVAL);
  file_ = BaseName(real);
  library_ = std::make_unique<Library>(services, ParentPath(real),
                                       ParentPath(BaseName(path) == file_ ? path : real));
}

void Selection::Walk(Library::Stage stage, const Visitor& visit, const Failure& failed) {
  std::vector<std::string> pending;
  if (!is_folder()) pending = library_->Companions(file_, stage);
  pending.push_back(file_);
  while (!pending.empty()) {
    ThrowIfInterrupted();
    const std::string path = std::move(pending.back());
    pending.pop_back();
    try {
      const Entry entry = library_->Find(path, stage);
      visit(path, entry);
      if (!S_ISDIR(entry.status.st_mode)) continue;
      const std::vector<FolderEntry> names = library_->List(path, stage);
      for (auto listed = names.rbegin(); listed != names.rend(); ++listed) {
        pending.push_back(JoinPath(path, listed->name));
      }
    } catch (const Error& error) {
      failed(path, error);
    }
  }
}

}  // namespace reelfs::commands
