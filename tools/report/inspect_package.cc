#include <nlohmann/json.hpp>
#include <set>

#include "core/base/text.h"
#include "core/library/attributes.h"
#include "tools/report/inspection.h"

namespace reelfs::report {
namespace {

using cli::Json;
using package::DocumentKind;

using package::Package;

Json DescribeResource(const Package& package, const package::Resource& resource) {
  const package::AssetFile file = package.FindAsset(resource.id);
  const auto number = [](std::optional<uint64_t> value) { return value ? Json(*value) : Json(); };
  return {{"role", resource.role},
          {"id", ToUrn(resource.id)},
          {"path", file.present() ? Json(file.path) : Json()},
          {"entry_point", number(resource.entry_point)},
          {"duration", number(resource.duration ? resource.duration : resource.intrinsic_duration)},
          {"key_id", resource.key_id ? Json(ToUrn(*resource.key_id)) : Json()}};
}

Json DescribeContent(const Package& package, const package::Document& document) {
  if (document.kind == DocumentKind::kPackingList) {
    return {{"issuer", document.issuer},
            {"creator", document.creator},
            {"issue_date", document.issue_date},
            {"assets", document.packed_assets.size()}};
  }
  Json reels = Json::array();
  for (const package::Reel& reel : document.playlist.reels) {
    Json assets = Json::array();
    for (const package::Resource& resource : reel.resources)
      assets.push_back(DescribeResource(package, resource));
    reels.push_back({{"id", reel.id}, {"assets", std::move(assets)}});
  }
  return {{"title", document.playlist.title},
          {"content_kind", document.playlist.content_kind},
          {"reels", std::move(reels)}};
}

}  // namespace

Json InspectPackage(const SourceTree& tree, const Package& package) {
  if (package.asset_map().problem) throw Error(*package.asset_map().problem);
  Json missing = Json::array();
  std::set<std::string> key_ids;
  for (const auto& asset : package.paths()) {
    const package::AssetFile file = package.FindAsset(asset.first);
    if (!file.present()) {
      missing.push_back(file.path.empty() ? ToUrn(asset.first) : file.path);
      continue;
    }
    // A playlist need not name the key that its file was encrypted under.
    for (const std::string& id : ReadHeaderIds(tree.Find(file.path)).key_ids) key_ids.insert(id);
  }

  Json standard;
  Json playlists = Json::array();
  Json packing_lists = Json::array();
  for (const package::DocumentFile& document : package.ReadDocuments()) {
    if (document.state == package::State::kAbsent) continue;
    if (document.state == package::State::kUnreadable) throw Error(*document.problem);
    const bool is_playlist = document.kind == DocumentKind::kPlaylist;
    const std::optional<Uuid> id = document.present() ? document.content->id : std::nullopt;
    Json described = {{"path", document.path},
                      {"id", ToUrn(id.value_or(*document.listed_as))},
                      {"listed_as", ToUrn(*document.listed_as)}};
    if (document.problem) {
      described["error"] = document.problem->what();
    } else {
      described.update(DescribeContent(package, *document.content));
      described["signed"] = document.content->is_signed;
      constexpr std::array kStandards = {"SMPTE DCP", "Interop DCP", "IMF"};
      if (is_playlist) standard = kStandards[static_cast<size_t>(document.content->standard)];
      for (const std::string& id : document.content->KeyIds()) key_ids.insert(id);
    }
    (is_playlist ? playlists : packing_lists).push_back(std::move(described));
  }
  return {{"standard", standard}, {"assets", package.paths().size()}, {"missing", missing},
          {"key_ids", key_ids},   {"packing_lists", packing_lists},   {"playlists", playlists}};
}

}  // namespace reelfs::report
