#include "core/library/library.h"

#include <dirent.h>

#include "core/library/track_item.h"

namespace reelfs {
namespace {

// An item that is forgotten is made again from the cache.
constexpr uint64_t kMaxItems = 16384;

// A file that cannot be read just now. It is still listed, as it is in the source.
class RefusedItem final : public Item {
 public:
  RefusedItem(std::shared_ptr<const StoredFile> file, Error error)
      : Item(std::move(file), std::nullopt), error_(std::move(error)) {}

  void CheckOpen() override { throw Error(error_); }
  std::shared_ptr<const View> Open() override { throw Error(error_); }

 private:
  const Error error_;
};

std::shared_ptr<Item> Recognise(const std::shared_ptr<const StoredFile>& file) {
  const std::shared_ptr<SourceFile> source = file->Open();
  source->ExpectRandomAccess();
  const std::optional<uint64_t> run_in = mxf::FindRunIn(*source);
  if (run_in && track::LooksEncrypted(*source, *run_in))
    return std::make_shared<TrackItem>(file, *run_in);
  return std::make_shared<Item>(file, run_in);
}

}  // namespace

Library::Library(Services& services, const std::string& root, std::string shown_as,
                 std::string mount_point)
    : services_(services),
      tree_(root, services.options.follow_symlinks, std::move(mount_point)),
      shown_as_(std::move(shown_as)),
      items_(kMaxItems) {}

Entry Library::Find(const std::string& path) {
  const SourceTree::Located located = tree_.Locate(path);
  Entry entry{located.path, located.status, nullptr, {located.status.st_mode & S_IFMT, {}, 0}};
  if (S_ISDIR(located.status.st_mode)) return entry;
  entry.version.file = FileIdentity::Of(located.status);
  if (!S_ISREG(located.status.st_mode)) return entry;
  try {
    entry.item = ItemAt(path, located);
  } catch (const Error& error) {
    if (error.system_error() != EACCES && error.system_error() != EPERM) throw;
    return Refused(path, located, error);
  }
  return entry;
}

Entry Library::FindSized(const std::string& path) {
  for (int attempt = 1;; ++attempt) {
    try {
      Entry entry = Find(path);
      if (entry.item) entry.item->Size();
      return entry;
    } catch (const Error& error) {
      if (error.fault() != Fault::kChanged) throw;
      if (attempt < 3) continue;
      const std::string message =
          NameOf(path) + ": is still being written; wait for the copy to finish";
      return Refused(path, tree_.Locate(path), Error(Fault::kDamaged, message));
    }
  }
}

Entry Library::Refused(const std::string& path, const SourceTree::Located& located,
                       const Error& error) {
  const FileIdentity identity = FileIdentity::Of(located.status);
  auto file = std::make_shared<StoredFile>(services_, NameOf(path), located.path, identity);
  return {located.path,
          located.status,
          std::make_shared<RefusedItem>(std::move(file), error),
          {located.status.st_mode & S_IFMT, identity, Version::kRefused}};
}

std::shared_ptr<Item> Library::ItemAt(const std::string& path, const SourceTree::Located& located) {
  const FileIdentity identity = FileIdentity::Of(located.status);
  const auto is_current = [&](const std::shared_ptr<Item>& item) {
    return item && item->file().identity() == identity && item->file().path() == located.path;
  };
  std::shared_ptr<Item> known = items_.Get(path);
  if (is_current(known)) return known;
  std::shared_ptr<Item> item =
      Recognise(std::make_shared<StoredFile>(services_, NameOf(path), located.path, identity));
  // Two threads that meet a file at once must share one item, or each would scan it.
  return items_.PutUnless(path, std::move(item), is_current);
}

std::vector<Listed> Library::List(const std::string& path) {
  std::vector<Listed> listed;
  for (auto& [name, type] : ListFolder(tree_.Locate(path).path)) {
    const bool followed = type == DT_LNK && services_.options.follow_symlinks;
    listed.push_back({std::move(name), followed ? uint8_t{DT_UNKNOWN} : type});
  }
  return listed;
}

}  // namespace reelfs
