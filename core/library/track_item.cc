#include "core/library/track_item.h"

#include "core/base/log.h"
#include "core/base/text.h"
#include "core/crypto/digest.h"
#include "core/track/compact_layout.h"

namespace reelfs {
namespace {

using Summary = TrackItem::Summary;

bool IsAligned(const StoredFile& file) {
  return file.services().options.layout == ViewOptions::Layout::kAligned;
}

// The number is the view format's.
std::string LayoutName(const StoredFile& file) {
  return IsAligned(file) ? "aligned-1" : "compact-1";
}
std::string SummaryRecord(const StoredFile& file) { return "summary/" + LayoutName(file); }
const char* const kMapRecord = "map/compact-1";

// Reads are either small hops or large batches that announce themselves, and the kernel's
// read-ahead would only add to both.
std::shared_ptr<SourceFile> OpenSource(const StoredFile& file) {
  std::shared_ptr<SourceFile> source = file.Open();
  source->ExpectRandomAccess();
  return source;
}

Bytes Serialize(const Summary& summary) {
  Bytes record = BigEndian(summary.size, 8);
  record.push_back(summary.has_triplets ? 1 : 0);
  summary.info.Serialize(record);
  return record;
}

// Nothing if the record is missing or unreadable.
template <typename Parse>
auto Recall(const StoredFile& file, const std::string& name, const Parse& parse)
    -> std::optional<decltype(parse(ByteView()))> {
  const std::optional<Bytes> record = file.Recall(name);
  try {
    if (record) return parse(*record);
  } catch (const Malformed& cause) {
    log::Warning("{}: its cached {} is unusable ({}); building it again", file.name(), name,
                 cause.what());
  }
  return std::nullopt;
}

Summary ParseSummary(ByteView record) {
  ByteReader reader(record);
  return {reader.U64(), reader.U8() != 0, track::TrackInfo::Deserialize(reader), std::nullopt};
}

struct Scanned {
  Summary summary;
  std::shared_ptr<const mxf::ExtentMap> map;
};

Scanned Scan(const StoredFile& file, uint64_t run_in) {
  const std::shared_ptr<SourceFile> source = OpenSource(file);
  const auto start = std::chrono::steady_clock::now();
  // The scan asks at each read whether to go on, which is also the moment to tell a waiting user
  // why.
  std::atomic<bool> advised = false;
  const InterruptScope scope([&, interrupted = InterruptScope::Current()] {
    if (std::chrono::steady_clock::now() - start > std::chrono::seconds(1) &&
        !advised.exchange(true)) {
      log::Info(
          "{}: the scan is slow; `reelfs index` does it ahead of use, and --layout aligned needs "
          "none",
          file.name());
    }
    return interrupted();
  });
  track::CompactTrack track = track::ScanCompact(*source, run_in);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  ++file.services().counters.scans;
  log::Info("{}: scanned {} in {:.2f} s", file.name(),
            Count(track.map ? track.map->converted_count() : 0, "triplet"), took.count());

  Summary summary{source->size(), track.map != nullptr, std::move(track.info), std::nullopt};
  if (track.map) {
    summary.size = track.map->size();
    file.Keep(kMapRecord, track.map->Serialize());
    file.services().maps.Put(file.identity(), track.map, track.map->memory_size());
  }
  file.Keep(SummaryRecord(file), Serialize(summary));
  return {std::move(summary), std::move(track.map)};
}

Summary Outline(const StoredFile& file, uint64_t run_in) {
  track::AlignedTrack track = track::OutlineAligned(*OpenSource(file), run_in);
  Summary summary{file.identity().size, track.has_triplets, std::move(track.info), std::nullopt};
  file.Keep(SummaryRecord(file), Serialize(summary));
  return summary;
}

}  // namespace

std::shared_ptr<const Summary> TrackItem::GetSummary() {
  if (auto known = summary_.Peek()) return *known;
  if (std::optional<Summary> cached = Recall(file(), SummaryRecord(file()), ParseSummary)) {
    summary_.Set(std::make_shared<const Summary>(std::move(*cached)));
  }
  return summary_.Get([file = shared_file(), run_in = *run_in()] {
    try {
      return std::make_shared<const Summary>(IsAligned(*file) ? Outline(*file, run_in)
                                                              : Scan(*file, run_in).summary);
    } catch (const Error& error) {
      if (!error.IsVerdict()) throw;
      // Kept in memory only: storage that returned wrong bytes once must not condemn a file for
      // good.
      return std::make_shared<const Summary>(Summary{file->identity().size, true, {}, error});
    }
  });
}

uint64_t TrackItem::Size() { return IsAligned(file()) ? Item::Size() : GetSummary()->size; }

bool TrackItem::IsConverted() { return GetSummary()->has_triplets; }

std::string TrackItem::ViewName() {
  // A hash of bytes that were never checked must not vouch for a view that would refuse them.
  const bool enforced = file().services().options.mic == track::MicPolicy::kEnforce;
  return LayoutName(file()) + (enforced ? "" : "-unchecked");
}

std::vector<track::ContextKeys> TrackItem::Unlock(const Summary& summary) const {
  if (summary.refusal) throw Error(*summary.refusal);
  const Services& services = file().services();
  track::TrackView::CheckPolicy(file().name(), summary.info, services.options.mic);
  return track::Unlock(file().name(), summary.info, *services.keys.keyring(),
                       services.keys.enforces_validity());
}

void TrackItem::CheckOpen() {
  if (const auto summary = GetSummary(); summary->has_triplets) Unlock(*summary);
}

std::shared_ptr<const mxf::ExtentMap> TrackItem::GetMap() {
  const Gate::Place only_one(loading_);
  auto& maps = file().services().maps;
  std::shared_ptr<const mxf::ExtentMap> map = map_.lock();
  if (!map) map = maps.Get(file().identity());
  if (!map) {
    map = Recall(file(), kMapRecord, [&](ByteView record) {
            return std::make_shared<const mxf::ExtentMap>(
                mxf::ExtentMap::Deserialize(record, file().identity().size));
          }).value_or(nullptr);
    if (map) maps.Put(file().identity(), map, map->memory_size());
  }
  if (!map) map = Scan(file(), *run_in()).map;
  if (!map || map->size() != Size()) {
    Fail(Fault::kChanged,
         "{}: it no longer reads as it did; check the storage, and run `reelfs cache clear`",
         file().name());
  }
  map_ = map;
  return map;
}

std::shared_ptr<const track::AlignedPlan> TrackItem::GetAlignedPlan() {
  const Gate::Place only_one(loading_);
  auto& plans = file().services().aligned_plans;
  std::shared_ptr<const track::AlignedPlan> plan = plan_.lock();
  if (!plan) plan = plans.Get(file().identity());
  if (!plan) {
    const std::shared_ptr<SourceFile> source = OpenSource(file());
    plan = std::make_shared<const track::AlignedPlan>(*source, *run_in(),
                                                      track::OutlineAligned(*source, *run_in()));
    plans.Put(file().identity(), plan, plan->memory_size());
  }
  plan_ = plan;
  return plan;
}

std::shared_ptr<const View> TrackItem::Open() {
  const std::shared_ptr<const Summary> summary = GetSummary();
  if (!summary->has_triplets) return Item::Open();
  std::vector<track::ContextKeys> keys = Unlock(*summary);
  const std::shared_ptr<SourceFile> source = OpenSource(file());
  std::shared_ptr<const mxf::Layout> layout;
  if (IsAligned(file())) {
    layout = std::make_shared<track::AlignedLayout>(source, GetAlignedPlan());
  } else {
    layout = GetMap();
  }

  crypto::Digest digest(crypto::Algorithm::kSha256);
  for (const track::ContextKeys& context : keys) digest.Update(context.cipher_key);
  Bytes fingerprint = digest.Finish();
  const std::lock_guard lock(mutex_);
  if (!ledger_ || ledger_keys_ != fingerprint) {
    ledger_ = std::make_shared<track::Ledger>();
    ledger_keys_ = std::move(fingerprint);
  }
  return std::make_shared<track::TrackView>(source, std::move(layout), summary->info,
                                            std::move(keys), file().services().options.mic,
                                            ledger_);
}

void TrackItem::Prepare() {
  // The map can have been evicted while the summary stayed.
  if (const auto summary = GetSummary();
      summary->has_triplets && !summary->refusal && !IsAligned(file()))
    GetMap();
}

Item::Ids TrackItem::ReadIds() {
  const std::shared_ptr<const Summary> summary = GetSummary();
  return summary->refusal ? Item::ReadIds() : IdsOf(summary->info);
}

}  // namespace reelfs
