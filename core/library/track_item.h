// An encrypted Track File in a library.
#pragma once

#include "core/keys/key_store.h"
#include "core/library/entry.h"
#include "core/library/options.h"
#include "core/mxf/extent_map.h"

namespace reelfs {

// What a scan found, but for the map itself, which is large and is loaded only to read.
struct TrackSummary {
  enum class Layout : uint8_t { kCompact, kAligned, kSalvaged };

  Layout layout = Layout::kCompact;
  uint64_t size = 0;
  bool has_triplets = false;
  bool has_bad_triplets = false;
  track::TrackInfo info;
  std::vector<std::string> losses;  // What salvaging left out.

  uint64_t memory_size() const { return sizeof *this + 2 * Serialize().size(); }
  Bytes Serialize() const;
  // Throws Malformed.
  static TrackSummary Deserialize(ByteView record);
};

// For the compact layout, the file is scanned when its size is first needed, unless the store has
// the result. The references must outlive the item.
class TrackItem final : public Item {
 public:
  TrackItem(StoredFile file, uint64_t run_in, const ViewOptions& options,
            const keys::KeyStore& keys, Records& records)
      : file_(std::move(file)),
        run_in_(run_in),
        options_(options),
        keys_(keys),
        records_(records) {}

  uint64_t Size() const override;
  ViewForm Form() const override;
  std::shared_ptr<const View> Open() const override;
  void CheckOpen() const override;
  void Prepare() const override;

  // Throws the verdict on a file that has no view.
  std::shared_ptr<const TrackSummary> Summary() const;
  // The view's packets with any plaintext left out, which needs no key.
  std::shared_ptr<const View> OpenSkeleton() const;

 private:
  using Layout = TrackSummary::Layout;
  struct Scanned {
    std::shared_ptr<const TrackSummary> summary;
    std::shared_ptr<const mxf::ExtentMap> map;
  };

  Layout ChosenLayout() const;
  std::shared_ptr<const TrackSummary> RecallSummary(Layout layout) const;
  std::shared_ptr<const TrackSummary> Summarise() const;
  std::shared_ptr<const TrackSummary> SummariseAs(Layout layout) const;
  Scanned Scan(Layout layout) const;
  std::shared_ptr<const mxf::ExtentMap> LoadMap(const TrackSummary& summary) const;
  std::shared_ptr<const mxf::Layout> LoadLayout(const TrackSummary& summary,
                                                const std::shared_ptr<const View>& source) const;
  std::vector<track::ContextKeys> Unlock(const TrackSummary& summary) const;
  std::shared_ptr<track::Ledger> LedgerFor(const std::vector<track::ContextKeys>& keys) const;

  const StoredFile file_;
  const uint64_t run_in_;
  const ViewOptions options_;
  const keys::KeyStore& keys_;
  Records& records_;
};

}  // namespace reelfs
