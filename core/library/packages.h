// Which package a document belongs to, where its assets are, and so what its view is.
#pragma once

#include "core/library/document_item.h"
#include "core/library/stored_items.h"

namespace reelfs {

// The folder of an asset map, and the paths that it gives.
struct Package {
  std::string asset_map;
  std::map<Uuid, std::vector<std::string>> paths;  // As AssetPaths gives them.
};

// Nothing is remembered that could go stale: a document's view is worked out from the files and
// keys as they are at each call. Safe from any thread. Methods throw Error.
class Packages {
 public:
  explicit Packages(StoredItems& stored) : stored_(stored) {}

  // `entry`, which is what is stored at `path`, or the entry of its rewritten form.
  Entry Present(const std::string& path, const Entry& entry);

  // The packages whose asset maps are in `folder`: as a rule, one or none.
  std::vector<Package> In(const std::string& folder);

  struct Asset {
    std::string path;
    Entry entry;  // As stored.
  };
  // An asset of the package, or nothing if its file is missing.
  std::optional<Asset> FindAsset(const Package& package, const Uuid& id);
  // The same asset in other packages of the library, as a version file needs.
  std::vector<Asset> FindElsewhere(const Uuid& id);

 private:
  class Presenter;
  using Catalogue = std::map<Uuid, std::vector<std::string>>;

  std::optional<Asset> FindFile(const std::vector<std::string>& paths);
  std::shared_ptr<const Catalogue> GetCatalogue();

  StoredItems& stored_;
  Gate cataloguing_{1};  // Guards the next two.
  std::shared_ptr<const Catalogue> catalogue_;
  std::chrono::steady_clock::time_point catalogue_until_;
};

}  // namespace reelfs
