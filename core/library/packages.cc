#include "core/library/packages.h"

#include <dirent.h>

namespace reelfs {
namespace {

using package::DocumentKind;

// Runs `find`, and returns nothing if it fails: a file that cannot be used counts as missing.
template <typename Find>
auto Attempt(const Find& find) -> decltype(find()) {
  try {
    return find();
  } catch (const Error&) {
    return {};
  }
}

std::shared_ptr<DocumentItem> AsDocument(const Entry& entry) {
  return std::dynamic_pointer_cast<DocumentItem>(entry.item);
}

bool IsAssetMapName(const std::string& name) {
  return std::count(package::kAssetMapNames.begin(), package::kAssetMapNames.end(), name) > 0;
}

}  // namespace

// One call's work, in which each package is read and each document rewritten only once.
// NOLINTBEGIN(misc-no-recursion): a document depends only on those of an earlier kind
class Packages::Presenter {
 public:
  explicit Presenter(Packages& packages) : packages_(packages) {}

  const Entry& Present(const std::string& path, const Entry& entry) {
    if (const auto known = presented_.find(path); known != presented_.end()) return known->second;
    return presented_[path] = Rewrite(path, entry);
  }

 private:
  Entry Rewrite(const std::string& path, const Entry& entry) {
    const std::shared_ptr<DocumentItem> stored = AsDocument(entry);
    if (!stored) return entry;
    const Package* const package = FindOwner(path, stored->kind());
    const bool is_map = stored->kind() == DocumentKind::kAssetMap && IsAssetMapName(BaseName(path));
    if (package == nullptr && !is_map) return entry;
    std::shared_ptr<const xml::Document> document;
    try {
      document = stored->Parse();
    } catch (const Error& error) {
      if (!error.IsVerdict()) throw;
      if (error.fault() == Fault::kDamaged) return entry;
      return entry.Refused(stored->shared_file(),
                           Error(error.fault(), error.what(), Remedy::kLeavePackagesRaw));
    }
    if (package == nullptr) return entry;

    std::map<Uuid, std::optional<Entry>> assets;
    std::optional<package::Rewritten> rewritten =
        package::Rewrite(*document, stored->kind(), [&](const Uuid& id) -> std::optional<uint64_t> {
          if (!assets.contains(id)) assets[id] = FindConverted(*package, id, stored->kind());
          return assets[id] ? std::optional(assets[id]->item->Size()) : std::nullopt;
        });
    if (!rewritten) return entry;

    if (!stored->file().services().options.package_hashes) rewritten->slots.clear();
    Bytes inputs = crypto::Digest::Of(crypto::Algorithm::kSha256, rewritten->bytes);
    std::vector<std::shared_ptr<Item>> hashed;
    for (const package::Rewritten::Slot& slot : rewritten->slots) {
      assets[slot.asset]->version.AppendTo(inputs);
      hashed.push_back(assets[slot.asset]->item);
    }
    Entry result = entry;
    result.item = std::make_shared<RewrittenItem>(stored->shared_file(), document,
                                                  std::move(*rewritten), std::move(hashed));
    result.version.variant = Version::VariantOf(inputs);
    return result;
  }

  // The nearest package above the document that lists it.
  const Package* FindOwner(const std::string& path, DocumentKind kind) {
    for (std::string folder = path; !folder.empty();) {
      folder = ParentPath(folder);
      auto known = folders_.find(folder);
      if (known == folders_.end()) known = folders_.emplace(folder, packages_.In(folder)).first;
      for (const Package& package : known->second) {
        if (kind == DocumentKind::kAssetMap ? package.asset_map == path : Lists(package, path))
          return &package;
      }
    }
    return nullptr;
  }

  static bool Lists(const Package& package, const std::string& path) {
    return std::any_of(package.paths.begin(), package.paths.end(), [&](const auto& asset) {
      return std::count(asset.second.begin(), asset.second.end(), path) > 0;
    });
  }

  // The asset as it is shown, if that differs from what is stored and can be opened.
  std::optional<Entry> FindConverted(const Package& package, const Uuid& id, DocumentKind asker) {
    std::vector<Asset> copies;
    if (std::optional<Asset> own = packages_.FindAsset(package, id)) {
      copies.push_back(std::move(*own));
    } else if (!package.paths.contains(id)) {
      copies = packages_.FindElsewhere(id);
    }
    for (const Asset& asset : copies) {
      const std::shared_ptr<DocumentItem> document = AsDocument(asset.entry);
      if (document && document->kind() >= asker) continue;
      std::optional<Entry> shown = Attempt([&]() -> std::optional<Entry> {
        const Entry& entry = Present(asset.path, asset.entry);
        entry.item->CheckOpen();
        return entry.item->IsConverted() ? std::optional(entry) : std::nullopt;
      });
      if (shown) return shown;
    }
    return std::nullopt;
  }

  Packages& packages_;
  std::map<std::string, std::vector<Package>> folders_;
  std::map<std::string, Entry> presented_;
};
// NOLINTEND(misc-no-recursion)

Entry Packages::Present(const std::string& path, const Entry& entry) {
  return AsDocument(entry) ? Presenter(*this).Present(path, entry) : entry;
}

std::vector<Package> Packages::In(const std::string& folder) {
  std::vector<Package> packages;
  for (const char* const name : package::kAssetMapNames) {
    const std::optional<Asset> file = FindFile({JoinPath(folder, name)});
    const std::shared_ptr<DocumentItem> item = file ? AsDocument(file->entry) : nullptr;
    if (!item || item->kind() != DocumentKind::kAssetMap) continue;
    const std::shared_ptr<const xml::Document> document = Attempt([&] { return item->Parse(); });
    if (!document) continue;
    Package& package = packages.emplace_back(Package{JoinPath(folder, name), {}});
    for (const package::AssetEntry& entry :
         package::ReadAssets(*document, DocumentKind::kAssetMap)) {
      package.paths.try_emplace(entry.id, package::AssetPaths(folder, entry.path));
    }
  }
  return packages;
}

std::optional<Packages::Asset> Packages::FindFile(const std::vector<std::string>& paths) {
  for (const std::string& written : paths) {
    std::optional<Asset> asset = Attempt([&]() -> std::optional<Asset> {
      const std::optional<std::string> path = stored_.FollowLinks(written);
      if (!path) return std::nullopt;
      return Asset{*path, stored_.Find(*path)};
    });
    if (asset && asset->entry.item) return asset;
  }
  return std::nullopt;
}

std::optional<Packages::Asset> Packages::FindAsset(const Package& package, const Uuid& id) {
  const auto listed = package.paths.find(id);
  return listed == package.paths.end() ? std::nullopt : FindFile(listed->second);
}

std::vector<Packages::Asset> Packages::FindElsewhere(const Uuid& id) {
  const std::shared_ptr<const Catalogue> catalogue = GetCatalogue();
  std::vector<Asset> copies;
  if (const auto listed = catalogue->find(id); listed != catalogue->end()) {
    for (const std::string& path : listed->second) {
      if (std::optional<Asset> asset = FindFile({path})) copies.push_back(std::move(*asset));
    }
  }
  return copies;
}

// Walking the library is the one costly step, so its result stands for a moment.
std::shared_ptr<const Packages::Catalogue> Packages::GetCatalogue() {
  using Clock = std::chrono::steady_clock;
  const Gate::Place only_one(cataloguing_);
  const Clock::time_point start = Clock::now();
  if (start < catalogue_until_) return catalogue_;
  auto catalogue = std::make_shared<Catalogue>();
  for (std::vector<std::string> pending = {""}; !pending.empty();) {
    ThrowIfInterrupted();
    const std::string folder = std::move(pending.back());
    pending.pop_back();
    bool is_package = false;
    for (const FolderEntry& entry : Attempt([&] { return stored_.List(folder); })) {
      // Listing what is not a folder just fails.
      if (entry.type == DT_DIR || entry.type == DT_UNKNOWN)
        pending.push_back(JoinPath(folder, entry.name));
      is_package = is_package || IsAssetMapName(entry.name);
    }
    if (!is_package) continue;
    for (const Package& package : In(folder)) {
      for (const auto& [id, paths] : package.paths)
        (*catalogue)[id].insert((*catalogue)[id].end(), paths.begin(), paths.end());
    }
  }
  catalogue_ = std::move(catalogue);
  catalogue_until_ = Clock::now() + std::max<Clock::duration>(std::chrono::milliseconds(500),
                                                              4 * (Clock::now() - start));
  return catalogue_;
}

}  // namespace reelfs
