#include "core/library/selection.h"

namespace reelfs {

Selection::Selection(Runtime& runtime, const std::string& path) : typed_(path) {
  const std::string real = CanonicalPath(path);
  struct stat status {};
  if (stat(real.c_str(), &status) != 0) FailSystem(path, "open");
  if (S_ISDIR(status.st_mode)) {
    library_ = std::make_unique<Library>(runtime, SourceRoot{real, path});
    return;
  }
  if (!S_ISREG(status.st_mode))
    throw Error(Fault::kSystem, path + ": not a file or a folder", EINVAL);
  file_ = BaseName(real);
  library_ = std::make_unique<Library>(
      runtime, SourceRoot{ParentPath(real), ParentPath(BaseName(path) == file_ ? path : real)});
}

void Selection::Walk(Library::Stage stage, const Visitor& visit, const Failure& failed) const {
  std::vector<std::string> tops = {file_};
  if (!is_folder()) {
    for (const FolderEntry& entry : library_->CompanionsOf(file_, stage))
      tops.push_back(entry.name);
  }
  const auto step = [&](const std::string& path) {
    const Entry entry = library_->Find(path, stage);
    visit(path, entry);
    std::vector<std::string> below;
    if (!entry.is_folder()) return below;
    for (const FolderEntry& listed : library_->List(path, stage))
      below.push_back(JoinPath(path, listed.name));
    return below;
  };
  WalkTree(tops, step,
           [&](const std::string& path, const Error& error) { failed(NameOf(path), error); });
}

std::vector<Compositions::Named> Selection::Films() const {
  std::vector<Compositions::Named> films = library_->compositions().Films();
  if (is_folder()) return films;
  const SourceTree& tree = library_->tree();
  if (tree.KindOf(file_) != package::DocumentKind::kPlaylist) return {};
  // The film may have been made from another copy of the playlist.
  const Bytes fingerprint =
      crypto::Digest::Of(crypto::Algorithm::kSha256, AsBytes(tree.Parse(file_)->xml.text()));
  std::erase_if(films, [&](const auto& film) { return film.playlist.fingerprint != fingerprint; });
  return films;
}

}  // namespace reelfs
