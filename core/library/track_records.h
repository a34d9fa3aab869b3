// Making, caching and recalling what is known of a Track File.
#pragma once

#include "core/library/refusal.h"
#include "core/library/stored_file.h"

namespace reelfs {

// What a scan found, but for the map itself, which is large and is loaded only to read.
struct TrackSummary {
  enum class Form : uint8_t { kCompact, kAligned, kSalvaged };

  Form form = Form::kCompact;
  uint64_t size = 0;
  bool has_triplets = false;
  bool has_bad_triplets = false;
  track::TrackInfo info;
  std::vector<std::string> losses;  // What salvaging left out.
  std::optional<Refusal> refusal;

  // As it stands in the names of cached records, with the number of the view format.
  std::string_view form_name() const;

  Bytes Serialize() const;
  // Throws Malformed.
  static TrackSummary Deserialize(ByteView record);
};

// Each of these takes from memory or the cache what it can, and leaves there what it has to make.
// They are interruptible, and throw Error.

// For the layout in force. Damage is told in the summary.
TrackSummary Summarise(const StoredFile& file, uint64_t run_in);
// The same if it is cached and needs no salvaging.
std::optional<TrackSummary> RecallSummary(const StoredFile& file);
// For a compact or salvaged summary that has triplets.
std::shared_ptr<const mxf::ExtentMap> LoadMap(const StoredFile& file, uint64_t run_in,
                                              const TrackSummary& summary);
std::shared_ptr<const track::AlignedPlan> LoadAlignedPlan(const StoredFile& file, uint64_t run_in);

// With the kernel's read-ahead off: reads are either small hops, or large batches that announce
// themselves, and it would only add to both.
std::shared_ptr<SourceFile> OpenTrackSource(const StoredFile& file);

}  // namespace reelfs
