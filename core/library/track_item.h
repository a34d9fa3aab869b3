// An encrypted Track File in a library.
#pragma once

#include "core/library/item.h"

namespace reelfs {

// For the compact layout, the file is scanned when its size is first needed, unless the cache has
// the result.
class TrackItem final : public Item {
 public:
  TrackItem(std::shared_ptr<const StoredFile> file, uint64_t run_in)
      : Item(std::move(file), run_in) {}

  uint64_t Size() override;
  bool IsConverted() override;
  void CheckOpen() override;
  std::shared_ptr<const View> Open() override;
  void Prepare() override;
  Ids ReadIds() override;

  // What a scan found, but for the map itself, which is large and is loaded only to read.
  struct Summary {
    uint64_t size = 0;
    bool has_triplets = false;
    track::TrackInfo info;
    std::optional<Error> refusal;
  };

 private:
  std::string ViewName() override;
  std::shared_ptr<const Summary> GetSummary();
  std::vector<track::ContextKeys> Unlock(const Summary& summary) const;
  std::shared_ptr<const mxf::ExtentMap> GetMap();
  std::shared_ptr<const track::AlignedPlan> GetAlignedPlan();

  std::mutex mutex_;
  // Shared by all who have the file open.
  std::weak_ptr<const mxf::ExtentMap> map_;
  std::weak_ptr<const track::AlignedPlan> plan_;
  // Triplets passed under the keys with this fingerprint; with others they are checked again.
  std::shared_ptr<track::Ledger> ledger_;
  Bytes ledger_keys_;
  Gate loading_{1};
  Once<std::shared_ptr<const Summary>> summary_;
};

}  // namespace reelfs
