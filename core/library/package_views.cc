#include "core/library/package_views.h"

#include "core/base/text.h"
#include "core/library/delivery.h"

namespace reelfs {

using package::DocumentKind;
using package::Package;

class RewrittenItem::Text final : public View {
 public:
  Text(std::string name, std::shared_ptr<const package::Document> document,
       package::Rewritten rewritten, std::vector<WantedHash> hashes, const Digests& digests)
      : name_(std::move(name)),
        document_(std::move(document)),
        rewritten_(std::move(rewritten)),
        hashes_(std::move(hashes)),
        digests_(digests) {
    for (const WantedHash& hash : hashes_) sizes_.push_back(hash.entry.item->Size());
  }

  const std::string& name() const override { return name_; }
  uint64_t size() const override { return rewritten_.bytes.size(); }

  std::vector<WantedHash> Awaited() const {
    std::vector<WantedHash> awaited;
    std::copy_if(hashes_.begin(), hashes_.end(), std::back_inserter(awaited),
                 [&](const WantedHash& hash) { return !digests_.KnowsHash(hash); });
    return awaited;
  }

 private:
  // The first read needs every hash, so that no part of a list is served whose rest cannot be. The
  // text then stays, because a handle that is open can be read to its end even if a key expires.
  void Fill(uint64_t offset, MutableBytes out) const override {
    const Gate::Place only_one(filling_);
    if (filled_.empty()) {
      if (std::vector<WantedHash> awaited = Awaited(); !awaited.empty())
        Compute(std::move(awaited));
      Bytes bytes = rewritten_.bytes;
      for (size_t i = 0; i < hashes_.size(); ++i) {
        package::FillSlot(*document_, rewritten_.slots[i], digests_.Hash(hashes_[i]), bytes);
        // The size in the text may have come from a borrowed map, which hashing has now replaced.
        if (hashes_[i].entry.item->Size() != sizes_[i])
          Fail(Fault::kChanged, "{}: an asset's size has changed; open it again", name_);
      }
      filled_ = std::move(bytes);
    }
    std::copy_n(&filled_[offset], out.size(), out.begin());
  }

  void Compute(std::vector<WantedHash> awaited) const {
    uint64_t bytes = 0;
    for (const WantedHash& hash : awaited) bytes += hash.entry.item->Size();
    log::Write(bytes > kGiB ? log::Level::kWarning : log::Level::kInfo,
               WithRemedy(fmt::format("{}: waiting for the hashes of {} ({})", name_,
                                      Count(awaited.size(), "decrypted asset"), HumanSize(bytes)),
                          Remedy::kAvoidHashing));
    // The largest first, so that the others are done beside it.
    std::stable_sort(awaited.begin(), awaited.end(), [](const auto& a, const auto& b) {
      return a.entry.file.identity.size > b.entry.file.identity.size;
    });
    ParallelFor(awaited.size(), WorkerCount(), [&](size_t i) { digests_.Hash(awaited[i]); });
  }

  const std::string name_;
  const std::shared_ptr<const package::Document> document_;
  const package::Rewritten rewritten_;
  const std::vector<WantedHash> hashes_;
  const Digests& digests_;
  std::vector<uint64_t> sizes_;
  mutable Gate filling_{1};
  mutable Bytes filled_;
};

RewrittenItem::RewrittenItem(std::string name, std::shared_ptr<const package::Document> document,
                             package::Rewritten rewritten, std::vector<WantedHash> hashes,
                             const Digests& digests)
    : text_(std::make_shared<Text>(std::move(name), std::move(document), std::move(rewritten),
                                   std::move(hashes), digests)) {}

uint64_t RewrittenItem::Size() const { return text_->size(); }
std::shared_ptr<const View> RewrittenItem::Open() const { return text_; }
std::vector<WantedHash> RewrittenItem::AwaitedHashes() const { return text_->Awaited(); }

// One call's work. An asset map needs the sizes of its packing lists, and those need the sizes of
// their playlists, so it remembers each document that it has rewritten on the way.
// NOLINTBEGIN(misc-no-recursion): a document depends only on those of an earlier kind
class PackageViews::Rewriter {
 public:
  explicit Rewriter(const PackageViews& views) : views_(views), tree_(views.tree_) {}

  const Entry& Show(const std::string& path, const Entry& entry) {
    if (const auto known = shown_.find(path); known != shown_.end()) return known->second;
    return shown_[path] = entry.document ? Rewrite(path, entry) : entry;
  }

 private:
  Entry Rewrite(const std::string& path, const Entry& entry) {
    const DocumentKind kind = *entry.document;
    const Package* const owner = FindOwner(path, kind);
    if (owner == nullptr) return entry;
    const package::DocumentFile document =
        package::ReadDocument(tree_, {package::State::kPresent, path, std::nullopt}, kind);
    if (document.state == package::State::kUnreadable) throw Error(*document.problem);
    if (document.problem) {
      // What does not parse holds no KeyId that a player could read. What is past a limit may.
      if (document.problem->fault() == Fault::kDamaged) return entry;
      return entry.Refused(
          Error(Fault::kUnsupported, document.problem->what(), Remedy::kLeavePackagesRaw));
    }

    std::map<Uuid, std::optional<Entry>> assets;
    std::optional<package::Rewritten> rewritten =
        package::Rewrite(*document.content, [&](const Uuid& id) -> std::optional<uint64_t> {
          if (!assets.contains(id)) assets[id] = FindConverted(*owner, id, kind);
          return assets[id] ? std::optional(assets[id]->item->Size()) : std::nullopt;
        });
    if (!rewritten) return entry;
    if (!views_.with_hashes_) rewritten->slots.clear();

    // The hashes are not known yet, so the versions of their assets stand in for them.
    Bytes inputs = crypto::Digest::Of(crypto::Algorithm::kSha256, rewritten->bytes);
    std::vector<WantedHash> hashes;
    for (const package::Rewritten::Slot& slot : rewritten->slots) {
      assets[slot.asset]->version.AppendTo(inputs);
      hashes.push_back({*assets[slot.asset], slot.algorithm});
    }
    Entry result = entry;
    result.item = result.rewritten =
        std::make_shared<RewrittenItem>(entry.file.name, document.content, std::move(*rewritten),
                                        std::move(hashes), views_.digests_);
    result.version.variant = Version::VariantOf(inputs);
    return result;
  }

  // The nearest package above the document that lists it.
  const Package* FindOwner(const std::string& path, DocumentKind kind) {
    const auto lists_it = [&](const auto& asset) {
      return std::count(asset.second.begin(), asset.second.end(), path) > 0;
    };
    for (std::string folder = path; !folder.empty();) {
      folder = ParentPath(folder);
      if (!packages_.contains(folder)) packages_[folder] = Package::In(tree_, folder);
      for (const Package& package : packages_[folder]) {
        if (const auto& map = package.asset_map(); map.state == package::State::kUnreadable)
          log::RareWarning("{}; the documents that it lists are shown as stored",
                           map.problem->what());
        if (kind == DocumentKind::kAssetMap
                ? package.asset_map().path == path
                : std::any_of(package.paths().begin(), package.paths().end(), lists_it))
          return &package;
      }
    }
    return nullptr;
  }

  // The asset as it is shown, if that differs from what is stored and can be opened.
  std::optional<Entry> FindConverted(const Package& package, const Uuid& id, DocumentKind asker) {
    std::optional<Entry> converted;
    const auto accept = [&](const std::string& path) {
      try {
        const Entry stored = tree_.Find(path);
        if (!stored.item || (stored.document && stored.document >= asker)) return false;
        const Entry& shown = Show(path, stored);
        shown.item->CheckOpen();
        if (shown.item->Form().converted()) converted = shown;
      } catch (const Error& error) {
        // A missing key or damage shows in the asset's own status. Nothing else would show this.
        if (error.fault() == Fault::kSystem) WarnOfUnreadable(error);
      }
      return converted.has_value();
    };
    if (!package.paths().contains(id)) {
      views_.catalogue_.FindAsset(id, accept);
    } else if (const package::AssetFile own = package.FindAsset(id); own.present()) {
      accept(own.path);
    } else if (own.problem) {
      WarnOfUnreadable(*own.problem);
    } else if (asker == DocumentKind::kPlaylist && !own.path.empty()) {
      try {
        WarnOfAbsent(package, id, own.path);
      } catch (const Error& error) {
        WarnOfUnreadable(error);
      }
    }
    return converted;
  }

  // Only the files beside the missing one are looked at, since every look at the playlist ends
  // here.
  void WarnOfAbsent(const Package& package, const Uuid& id, const std::string& path) const {
    std::set<std::string> listed;
    for (const auto& asset : package.paths())
      listed.insert(asset.second.begin(), asset.second.end());
    for (const std::string& folder : std::set{ParentPath(path), package.folder()}) {
      if (!tree_.FindIfThere(folder).value_or(Entry()).is_folder()) continue;
      for (const FolderEntry& entry : tree_.List(folder)) {
        const std::string other = JoinPath(folder, entry.name);
        if (listed.contains(other) || ToLower(other).ends_with(".xml") ||
            ReadOwnId(tree_, other) != id)
          continue;
        return log::RareWarning(
            "{}: the asset map has it as {}, so the playlist keeps any KeyId for it; give the file "
            "that name",
            tree_.NameOf(other), tree_.NameOf(path));
      }
    }
    log::RareWarning("{}: is not in the package, so the playlist keeps any KeyId for it",
                     tree_.NameOf(path));
  }

  static void WarnOfUnreadable(const Error& error) {
    log::RareWarning("{}; its entries in the package stay as they are", error.what());
  }

  const PackageViews& views_;
  const SourceTree& tree_;
  std::map<std::string, std::vector<Package>> packages_;  // By folder.
  std::map<std::string, Entry> shown_;
};
// NOLINTEND(misc-no-recursion)

Entry PackageViews::Show(const std::string& path, const Entry& entry) const {
  return entry.document ? Rewriter(*this).Show(path, entry) : entry;
}

}  // namespace reelfs
