#include "core/package/documents.h"

#include "core/base/text.h"
#include "core/io/path.h"

namespace reelfs::package {
namespace {

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    std::array<uint8_t, 1> byte{};
    const bool escape = text[i] == '%' && FromHex(text.substr(i + 1, 2), byte) && byte[0] != 0;
    decoded += escape ? static_cast<char>(byte[0]) : text[i];
    if (escape) i += 2;
  }
  return decoded;
}

std::optional<AssetEntry> ReadEntry(const xml::Element& element, DocumentKind kind) {
  // An IMF resource has an ID of its own beside that of its file.
  const std::optional<Uuid> id =
      ParseUuid(element.Text(element.First("TrackFileId") != nullptr ? "TrackFileId" : "Id"));
  if (!id) return std::nullopt;
  AssetEntry entry{*id,
                   &element,
                   element.First("KeyId"),
                   element.First("Hash"),
                   element.First("HashAlgorithm"),
                   element.First("Size"),
                   {}};
  if (kind == DocumentKind::kAssetMap && element.All("ChunkList/Chunk").size() == 1) {
    entry.path = element.Text("ChunkList/Chunk/Path");
    entry.size = element.First("ChunkList/Chunk/Length");
  }
  return entry;
}

}  // namespace

std::optional<DocumentKind> KindOfRoot(std::string_view root_name) {
  if (root_name == "CompositionPlaylist") return DocumentKind::kPlaylist;
  if (root_name == "PackingList") return DocumentKind::kPackingList;
  if (root_name == "AssetMap") return DocumentKind::kAssetMap;
  return std::nullopt;
}

std::optional<crypto::Algorithm> AssetEntry::algorithm() const {
  using crypto::Algorithm;
  const std::string uri =
      hash_algorithm != nullptr ? ToLower(Trim(hash_algorithm->Attribute("Algorithm"))) : "";
  if (uri.empty() || uri.ends_with("#sha1")) return Algorithm::kSha1;
  if (uri.ends_with("#sha256")) return Algorithm::kSha256;
  if (uri.ends_with("#sha384")) return Algorithm::kSha384;
  if (uri.ends_with("#sha512")) return Algorithm::kSha512;
  return std::nullopt;
}

std::vector<AssetEntry> ReadAssets(const xml::Document& document, DocumentKind kind) {
  const xml::Element& root = document.root();
  std::vector<const xml::Element*> elements = root.All("AssetList/Asset");
  if (kind == DocumentKind::kPlaylist) {
    elements = root.All("ReelList/Reel/AssetList/*");
    const auto resources = root.All("SegmentList/Segment/SequenceList/*/ResourceList/Resource");
    for (const xml::Element* const resource : resources) {
      // A stereoscopic resource holds one for each eye.
      elements.push_back(resource);
      for (const xml::Element* const eye : resource->children) {
        if (eye->First("TrackFileId") != nullptr) elements.push_back(eye);
      }
    }
  }
  std::vector<AssetEntry> entries;
  for (const xml::Element* const element : elements) {
    if (std::optional<AssetEntry> entry = ReadEntry(*element, kind))
      entries.push_back(std::move(*entry));
  }
  return entries;
}

std::vector<std::string> AssetPaths(const std::string& folder, std::string_view written) {
  // Writers put "file:///" before a path that is relative to the package all the same.
  if (ToLower(written.substr(0, 5)) == "file:") written.remove_prefix(5);
  std::string decoded = PercentDecoded(written);
  std::replace(decoded.begin(), decoded.end(), '\\', '/');
  std::vector<std::string> paths;
  for (const std::string& relative : {std::string(written), decoded}) {
    const std::optional<std::string> path = NormalPath(folder + "/" + relative);
    if (path && *path != folder && std::count(paths.begin(), paths.end(), *path) == 0)
      paths.push_back(*path);
  }
  return paths;
}

}  // namespace reelfs::package
