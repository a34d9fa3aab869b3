#include "core/library/essence_folders.h"

#include <dirent.h>

#include "core/essence/essence_view.h"

namespace reelfs {
namespace {

using essence::EssenceFiles;

// It opens, and is refused, exactly as its Track File does.
class EssenceItem final : public Item {
 public:
  EssenceItem(std::string name, std::shared_ptr<Item> track,
              std::shared_ptr<const EssenceFiles> files, EssenceFiles::File file)
      : Item(track->shared_file(), std::nullopt),
        name_(std::move(name)),
        track_(std::move(track)),
        files_(std::move(files)),
        essence_(file) {}

  uint64_t Size() override { return essence_.size(); }
  bool IsConverted() override { return track_->IsConverted(); }
  bool IsSalvaged() override { return track_->IsSalvaged(); }
  void CheckOpen() override { track_->CheckOpen(); }
  std::shared_ptr<const View> Open() override {
    return essence::OpenEssenceFile(name_, files_, essence_, track_->Open());
  }

 private:
  const std::string name_;
  const std::shared_ptr<Item> track_;
  const std::shared_ptr<const EssenceFiles> files_;
  const EssenceFiles::File essence_;
};

}  // namespace

std::optional<Entry> EssenceFolders::TrackOf(const std::string& folder) {
  if (!folder.ends_with(kSuffix) ||
      BaseName(folder).find_first_not_of('.') >= BaseName(folder).size() - 1)
    return std::nullopt;
  std::optional<Entry> track =
      stored_.FindIfThere(folder.substr(0, folder.size() - kSuffix.size()));
  if (!track || !track->item || !track->item->is_mxf() || stored_.FindIfThere(folder))
    return std::nullopt;
  return track;
}

std::shared_ptr<const EssenceFiles> EssenceFolders::FilesOf(const Entry& track) {
  Item& item = *track.item;
  if (auto known = files_.Get(item.file().path(), item.file().identity())) return known;
  const std::string record = item.RecordName(Item::Digest::kOfView, "essence");
  std::optional<EssenceFiles> files = item.file().RecallAs(record, EssenceFiles::Deserialize);
  if (!files) {
    files = EssenceFiles::Scan(*item.OpenSkeleton(), *item.run_in());
    item.file().Keep(record, files->Serialize());
  }
  auto shared = std::make_shared<const EssenceFiles>(std::move(*files));
  files_.Put(item.file().path(), item.file().identity(), shared);
  return shared;
}

std::optional<Entry> EssenceFolders::Find(const std::string& path) {
  if (std::optional<Entry> folder = TrackOf(path)) {
    // Whoever may read the Track File may enter.
    const mode_t readers = folder->status.st_mode & 0444;
    folder->status.st_mode = S_IFDIR | readers | readers >> 2 | S_IWUSR;
    folder->status.st_size = folder->status.st_blocks = 0;
    return Entry{folder->source_path, folder->status, nullptr, {S_IFDIR, {}, 0}};
  }
  std::optional<Entry> entry = TrackOf(ParentPath(path));
  if (!entry) return std::nullopt;
  const std::shared_ptr<const EssenceFiles> files = FilesOf(*entry);
  const std::optional<EssenceFiles::File> file = files->Find(BaseName(path));
  if (!file) return std::nullopt;
  entry->item = std::make_shared<EssenceItem>(stored_.NameOf(path), entry->item, files, *file);
  return entry;
}

std::optional<std::vector<FolderEntry>> EssenceFolders::List(const std::string& path) {
  const std::optional<Entry> track = TrackOf(path);
  if (!track) return std::nullopt;
  std::vector<FolderEntry> entries;
  for (std::string& name : FilesOf(*track)->Names()) entries.push_back({std::move(name), DT_REG});
  return entries;
}

std::vector<FolderEntry> EssenceFolders::Beside(const std::string& folder,
                                                const std::vector<FolderEntry>& entries) {
  std::vector<FolderEntry> added;
  for (const FolderEntry& entry : entries) {
    if (entry.type != DT_REG && entry.type != DT_UNKNOWN) continue;
    const std::string name = entry.name + std::string(kSuffix);
    try {
      if (TrackOf(JoinPath(folder, name))) added.push_back({name, DT_DIR});
    } catch (const Error&) {
      // One file that cannot be read must not hide the others.
    }
  }
  return added;
}

}  // namespace reelfs
