// Makes a scan of slow storage fast, by fetching many packet headers at once.
#pragma once

#include <map>
#include <mutex>

#include "core/mxf/outline.h"

namespace reelfs::mxf {

// The same bytes as its source. A scan can only find one header after another; once reads prove
// slow, this asks the source's index where the next thousand edit units are and fetches their
// headers side by side. A wrong index only costs time. The source must outlive it.
class HeadFetcher final : public View {
 public:
  HeadFetcher(const View& source, uint64_t run_in) : source_(source), run_in_(run_in) {}

  const std::string& name() const override { return source_.name(); }
  uint64_t size() const override { return source_.size(); }
  void WillNeed(Range range) const override { source_.WillNeed(range); }

 private:
  class Recorder;

  void Fill(uint64_t offset, MutableBytes out) const override;
  bool Recall(uint64_t offset, MutableBytes out) const;
  void FetchFrom(uint64_t offset) const;
  std::vector<Range> UnitsFrom(uint64_t offset) const;

  const View& source_;
  const uint64_t run_in_;
  mutable std::mutex mutex_;  // Guards the rest.
  mutable int slow_reads_ = 0;
  mutable std::vector<Partition> partitions_;
  mutable std::optional<EditUnitStarts> starts_;
  mutable uint64_t fetched_to_ = 0;
  mutable std::map<uint64_t, Bytes> fetched_;
};

}  // namespace reelfs::mxf
