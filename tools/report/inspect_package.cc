#include <nlohmann/json.hpp>
#include <set>

#include "core/base/text.h"
#include "tools/report/inspection.h"

namespace reelfs::report {
namespace {

using cli::Json;
using package::DocumentKind;

Json NumberOrNull(const std::string& text) {
  const std::optional<uint64_t> number = ParseUnsigned(text);
  return number ? Json(*number) : Json();
}

class Inspector {
 public:
  Inspector(Packages& packages, const Package& package) : packages_(packages), package_(package) {}

  Json Run() {
    Json playlists = Json::array();
    Json packing_lists = Json::array();
    Json missing = Json::array();
    for (const auto& [id, paths] : package_.paths) {
      const std::optional<Packages::Asset> asset = packages_.FindAsset(package_, id);
      if (!asset) {
        missing.push_back(paths.empty() ? ToUrn(id) : paths[0]);
        continue;
      }
      // A playlist need not name the key that its file was encrypted under.
      for (const std::string& key_id : asset->entry.item->Item::ReadIds().key_ids)
        keys_.insert(key_id);
      const auto item = std::dynamic_pointer_cast<DocumentItem>(asset->entry.item);
      if (!item || item->kind() == DocumentKind::kAssetMap) continue;
      Json described = {{"path", asset->path}, {"id", ToUrn(id)}};
      try {
        const std::shared_ptr<const xml::Document> document = item->Parse();
        described.update(item->kind() == DocumentKind::kPlaylist ? Playlist(*document)
                                                                 : PackingList(*document));
        described["signed"] = document->root().First("Signature") != nullptr;
      } catch (const Error& error) {
        if (!error.IsVerdict()) throw;
        described["error"] = error.what();
      }
      (item->kind() == DocumentKind::kPlaylist ? playlists : packing_lists)
          .push_back(std::move(described));
    }
    return {{"standard", standard_}, {"assets", package_.paths.size()}, {"missing", missing},
            {"key_ids", keys_},      {"packing_lists", packing_lists},  {"playlists", playlists}};
  }

 private:
  static Json PackingList(const xml::Document& document) {
    const xml::Element& root = document.root();
    return {{"issuer", root.Text("Issuer")},
            {"creator", root.Text("Creator")},
            {"issue_date", root.Text("IssueDate")},
            {"assets", root.All("AssetList/Asset").size()}};
  }

  Json Playlist(const xml::Document& document) {
    const xml::Element& root = document.root();
    const bool imf = root.First("SegmentList") != nullptr;
    standard_ = imf                                                     ? "IMF"
                : root.ns.find("PROTO-ASDCP") != std::string_view::npos ? "Interop DCP"
                                                                        : "SMPTE DCP";
    std::vector<package::AssetEntry> entries =
        package::ReadAssets(document, DocumentKind::kPlaylist);
    const std::vector<const xml::Element*> sequences =
        root.All("SegmentList/Segment/SequenceList/*");
    auto entry = entries.begin();
    auto sequence = sequences.begin();
    Json reels = Json::array();
    for (const xml::Element* const reel : root.All(imf ? "SegmentList/Segment" : "ReelList/Reel")) {
      Json assets = Json::array();
      for (; entry != entries.end() && reel->outer.Contains(entry->element->outer); ++entry) {
        while (sequence != sequences.end() && !(*sequence)->outer.Contains(entry->element->outer))
          ++sequence;
        assets.push_back(
            Asset(*entry, sequence != sequences.end() ? (*sequence)->name : entry->element->name));
      }
      reels.push_back({{"id", reel->Text("Id")}, {"assets", std::move(assets)}});
    }
    return {{"title", root.Text(imf ? "ContentTitle" : "ContentTitleText")},
            {"content_kind", root.Text("ContentKind")},
            {"reels", std::move(reels)}};
  }

  Json Asset(const package::AssetEntry& entry, std::string_view role) {
    const xml::Element& element = *entry.element;
    const std::optional<Packages::Asset> file = packages_.FindAsset(package_, entry.id);
    const std::optional<Uuid> key_id = ParseUuid(element.Text("KeyId"));
    if (key_id) keys_.insert(ToUrn(*key_id));
    std::string duration = element.Text("Duration") + element.Text("SourceDuration");
    if (duration.empty()) duration = element.Text("IntrinsicDuration");
    return {{"role", role},
            {"id", ToUrn(entry.id)},
            {"path", file ? Json(file->path) : Json()},
            {"entry_point", NumberOrNull(element.Text("EntryPoint"))},
            {"duration", NumberOrNull(duration)},
            {"key_id", key_id ? Json(ToUrn(*key_id)) : Json()}};
  }

  Packages& packages_;
  const Package& package_;
  Json standard_;
  std::set<std::string> keys_;
};

}  // namespace

Json InspectPackage(Packages& packages, const Package& package) {
  return Inspector(packages, package).Run();
}

}  // namespace reelfs::report
