// What the XML of a package says: asset maps (ST 429-9), packing lists (ST 429-8, 2067-2) and
// composition playlists (ST 429-7, 2067-3), and their Interop forms. Pointers are into the
// document.
#pragma once

#include "core/base/uuid.h"
#include "core/crypto/digest.h"
#include "core/xml/document.h"

namespace reelfs::package {

// A document describes only those of an earlier kind, and Track Files.
enum class DocumentKind : uint8_t { kPlaylist, kPackingList, kAssetMap };

std::optional<DocumentKind> KindOfRoot(std::string_view root_name);

// The names that make a folder a package.
inline constexpr std::array<const char*, 4> kAssetMapNames = {"ASSETMAP.xml", "ASSETMAP",
                                                              "assetmap.xml", "assetmap"};

// One mention of an asset. An element that it lacks is null.
struct AssetEntry {
  Uuid id{};
  const xml::Element* element = nullptr;
  const xml::Element* key_id = nullptr;
  const xml::Element* hash = nullptr;
  const xml::Element* hash_algorithm = nullptr;
  const xml::Element* size = nullptr;
  std::string path;  // In an asset map, as written. Empty for an asset stored in several chunks.

  // SHA-1 unless it says otherwise; nothing for an algorithm that is not known.
  std::optional<crypto::Algorithm> algorithm() const;
};

// In document order. An entry whose ID is not a UUID is left out.
std::vector<AssetEntry> ReadAssets(const xml::Document& document, DocumentKind kind);

// What a path in the asset map of `folder` may mean, likeliest first, relative to the library. None
// leads outside it.
std::vector<std::string> AssetPaths(const std::string& folder, std::string_view written);

}  // namespace reelfs::package
