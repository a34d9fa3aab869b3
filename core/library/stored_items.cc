#include "core/library/stored_items.h"

#include <dirent.h>

#include "core/base/text.h"
#include "core/library/document_item.h"
#include "core/library/track_item.h"

namespace reelfs {
namespace {

// An item that is forgotten is made again from the cache.
constexpr uint64_t kMaxItems = 16384;

std::shared_ptr<Item> Recognise(const std::shared_ptr<const StoredFile>& file) {
  const std::shared_ptr<SourceFile> source = file->Open();
  source->ExpectRandomAccess();
  if (const std::optional<uint64_t> run_in = mxf::FindRunIn(*source)) {
    if (track::LooksEncrypted(*source, *run_in)) return std::make_shared<TrackItem>(file, *run_in);
    return std::make_shared<Item>(file, run_in);
  }
  const Bytes start = source->Read({0, std::min(source->size(), xml::kSniffSize)});
  if (const auto kind = package::KindOfRoot(xml::SniffRoot(start)))
    return std::make_shared<DocumentItem>(file, *kind);
  return std::make_shared<Item>(file, std::nullopt);
}

}  // namespace

StoredItems::StoredItems(Services& services, const std::string& root, std::string shown_as,
                         std::string mount_point)
    : services_(services),
      tree_(root, services.options.follow_symlinks, std::move(mount_point)),
      shown_as_(std::move(shown_as)),
      items_(kMaxItems) {}

Entry StoredItems::Locate(const std::string& path) {
  const SourceTree::Located located = tree_.Locate(path);
  Entry entry{located.path, located.status, nullptr, {located.status.st_mode & S_IFMT, {}, 0}};
  if (!S_ISDIR(located.status.st_mode)) entry.version.file = FileIdentity::Of(located.status);
  if (S_ISREG(located.status.st_mode) &&
      services_.keys.IsSecret(located.path, entry.version.file)) {
    throw Error(Fault::kSystem, NameOf(path) + ": holds keys, so it is not shown", ENOENT);
  }
  return entry;
}

std::shared_ptr<const StoredFile> StoredItems::FileOf(const std::string& path,
                                                      const Entry& entry) const {
  return std::make_shared<StoredFile>(services_, NameOf(path), entry.source_path,
                                      entry.version.file);
}

Entry StoredItems::Find(const std::string& path) {
  Entry entry = Locate(path);
  if (!S_ISREG(entry.status.st_mode)) return entry;
  const auto is_current = [&](const std::shared_ptr<Item>& item) {
    return item && item->file().identity() == entry.version.file &&
           item->file().path() == entry.source_path && !item->IsDoubtful();
  };
  entry.item = items_.Get(path);
  if (is_current(entry.item)) return entry;
  try {
    // Two threads that meet a file at once must share one item, or each would scan it.
    entry.item = items_.PutUnless(path, Recognise(FileOf(path, entry)), is_current);
    return entry;
  } catch (const Error& error) {
    // A file that we may not read is still listed, as it is in the source.
    if (error.system_error() != EACCES && error.system_error() != EPERM) throw;
    return entry.Refused(FileOf(path, entry), error);
  }
}

std::optional<Entry> StoredItems::FindIfThere(const std::string& path) {
  try {
    return Find(path);
  } catch (const Error& error) {
    if (error.system_error() != ENOENT && error.system_error() != ENOTDIR) throw;
    return std::nullopt;
  }
}

Entry StoredItems::Refused(const std::string& path, const Error& error) {
  const Entry entry = Locate(path);
  return S_ISREG(entry.status.st_mode) ? entry.Refused(FileOf(path, entry), error) : entry;
}

std::vector<FolderEntry> StoredItems::List(const std::string& path) {
  const std::string folder = tree_.Locate(path).path;
  std::vector<FolderEntry> entries = ListFolder(folder);
  for (FolderEntry& entry : entries) {
    const bool followed = entry.type == DT_LNK && services_.options.follow_symlinks;
    if (followed) entry.type = DT_UNKNOWN;
    if (!followed && !services_.keys.MayBeSecret(JoinPath(folder, entry.name), entry.inode))
      continue;
    try {
      Locate(JoinPath(path, entry.name));
    } catch (const Error& error) {
      if (error.system_error() == ENOENT) entry.name.clear();
    }
  }
  std::erase_if(entries, [](const FolderEntry& entry) { return entry.name.empty(); });
  return entries;
}

std::optional<std::string> StoredItems::FollowLinks(const std::string& path) const {
  std::string reached;
  std::string rest = path;
  for (int links = 0; !rest.empty();) {
    const std::string name = rest.substr(0, rest.find('/'));
    rest.erase(0, name.size() + 1);
    const std::optional<std::string> next = NormalPath(JoinPath(reached, name));
    if (!next) return std::nullopt;
    const SourceTree::Located located = tree_.Locate(*next);
    if (!S_ISLNK(located.status.st_mode)) {
      reached = *next;
      continue;
    }
    const std::string target = ReadLink(located.path);
    if (target.starts_with('/') || ++links > 40) return std::nullopt;
    rest = JoinPath(target, rest);
  }
  return reached;
}

}  // namespace reelfs
