// An encrypted Track File in a library.
#pragma once

#include "core/library/item.h"
#include "core/library/track_records.h"

namespace reelfs {

// For the compact layout, the file is scanned when its size is first needed, unless the cache has
// the result.
class TrackItem final : public Item {
 public:
  TrackItem(std::shared_ptr<const StoredFile> file, uint64_t run_in)
      : Item(std::move(file), run_in) {}

  uint64_t Size() override;
  bool IsConverted() override { return Summary()->has_triplets; }
  bool IsSalvaged() override { return Summary()->form == TrackSummary::Form::kSalvaged; }
  void CheckOpen() override;
  std::shared_ptr<const View> Open() override;
  std::shared_ptr<const View> OpenSkeleton() override;
  bool IsDoubtful() override;
  void Prepare() override;
  Ids ReadIds() override;

 private:
  std::string ViewName() override;
  std::shared_ptr<const TrackSummary> Summary();
  std::vector<track::ContextKeys> Unlock(const TrackSummary& summary) const;
  std::shared_ptr<const mxf::Layout> Layout(const TrackSummary& summary,
                                            const std::shared_ptr<const View>& source);
  std::shared_ptr<track::Ledger> LedgerFor(const std::vector<track::ContextKeys>& keys);

  // Shared by all who have the file open.
  Gate loading_{1};  // Guards the next two.
  std::weak_ptr<const mxf::ExtentMap> map_;
  std::weak_ptr<const track::AlignedPlan> plan_;

  // Triplets passed under the keys with this fingerprint; with others they are checked again.
  std::mutex mutex_;
  std::shared_ptr<track::Ledger> ledger_;
  Bytes ledger_keys_;

  Once<std::shared_ptr<const TrackSummary>> summary_;
};

}  // namespace reelfs
