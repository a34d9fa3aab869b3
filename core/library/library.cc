#include "core/library/library.h"

#include <dirent.h>

namespace reelfs {

namespace {

std::vector<FolderEntry> Merged(std::vector<FolderEntry> entries,
                                const std::vector<FolderEntry>& added) {
  if (added.empty()) return entries;
  entries.insert(entries.end(), added.begin(), added.end());
  std::sort(entries.begin(), entries.end(),
            [](const auto& a, const auto& b) { return a.name < b.name; });
  return entries;
}

}  // namespace

Entry Library::Present(const std::string& path) {
  if (HasEssence(Stage::kShown)) {
    if (std::optional<Entry> entry = essence_.Find(path)) return std::move(*entry);
  }
  Entry entry = recordings_.Find(path);
  return services().options.rewrite_packages ? packages_.Present(path, entry) : entry;
}

Entry Library::Find(const std::string& path, Stage stage) {
  if (stage == Stage::kStored) return stored_.Find(path);
  if (stage == Stage::kRecognised) return recordings_.Find(path);
  for (int attempt = 0; attempt < 3; ++attempt) {
    try {
      Entry entry = Present(path);
      if (entry.item) entry.item->Size();
      return entry;
    } catch (const Error& error) {
      if (error.fault() != Fault::kChanged) throw;
    }
  }
  const std::string message =
      stored_.NameOf(path) + ": is still being written; wait for the copy to finish";
  return stored_.Refused(recordings_.StoredPathOf(path), Error(Fault::kDamaged, message));
}

std::vector<FolderEntry> Library::List(const std::string& path, Stage stage) {
  if (HasEssence(stage)) {
    if (std::optional<std::vector<FolderEntry>> entries = essence_.List(path))
      return std::move(*entries);
  }
  const std::vector<FolderEntry> entries = stored_.List(path);
  return Merged(entries, Beside(path, entries, stage));
}

std::vector<std::string> Library::Companions(const std::string& path, Stage stage) {
  std::vector<std::string> paths;
  for (const FolderEntry& entry : Beside(ParentPath(path), {{BaseName(path), DT_REG}}, stage))
    paths.push_back(JoinPath(ParentPath(path), entry.name));
  return paths;
}

std::vector<FolderEntry> Library::Beside(const std::string& folder,
                                         const std::vector<FolderEntry>& entries, Stage stage) {
  if (stage == Stage::kStored) return {};
  const std::vector<FolderEntry> streams = recordings_.Beside(folder, entries);
  return HasEssence(stage) ? Merged(essence_.Beside(folder, entries), streams) : streams;
}

}  // namespace reelfs
