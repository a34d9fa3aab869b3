// The packages of a whole library, for finding an asset that one of them leaves to another.
#pragma once

#include "core/library/source_tree.h"

namespace reelfs {

// Walking the library is costly, so what a walk found stands for a moment. A folder on stalled
// storage is passed over. The arguments must outlive it. Safe from any thread. Interruptible.
class Catalogue {
 public:
  Catalogue(const SourceTree& tree, Results& results) : tree_(tree), results_(results) {}

  // Offers the path of each copy of the asset to `accept`, until that returns true.
  void FindAsset(const Uuid& id, const std::function<bool(const std::string&)>& accept) const;

 private:
  struct Listing;

  std::shared_ptr<const Listing> ListAll(std::chrono::milliseconds patience) const;

  const SourceTree& tree_;
  Results& results_;
};

}  // namespace reelfs
