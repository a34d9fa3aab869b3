#include "core/library/track_item.h"

#include "core/base/log.h"
#include "core/base/text.h"
#include "core/crypto/digest.h"
#include "core/track/compact_layout.h"

namespace reelfs {
namespace {

using Summary = TrackItem::Summary;

// The number in these names is the view format's.
const char* const kSummaryRecord = "summary/compact-1";
const char* const kMapRecord = "map/compact-1";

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
  std::shared_ptr<const mxf::Layout> layout;
};

Scanned Scan(const StoredFile& file, uint64_t run_in) {
  const std::shared_ptr<SourceFile> source = file.Open();
  source->ExpectRandomAccess();
  const auto start = std::chrono::steady_clock::now();
  track::CompactTrack track = track::ScanCompact(*source, run_in);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  ++file.services().counters.scans;
  log::Info("{}: scanned {} in {:.2f} s", file.name(),
            Count(track.map ? track.map->converted_count() : 0, "triplet"), took.count());

  Summary summary{source->size(), track.map != nullptr, std::move(track.info), std::nullopt};
  if (track.map) {
    summary.size = track.map->size();
    file.Keep(kMapRecord, track.map->Serialize());
    file.services().layouts.Put(file.identity(), track.map, track.map->memory_size());
  }
  file.Keep(kSummaryRecord, Serialize(summary));
  return {std::move(summary), std::move(track.map)};
}

}  // namespace

std::shared_ptr<const Summary> TrackItem::GetSummary() {
  if (auto known = summary_.Peek()) return *known;
  if (std::optional<Summary> cached = Recall(file(), kSummaryRecord, ParseSummary)) {
    summary_.Set(std::make_shared<const Summary>(std::move(*cached)));
  }
  return summary_.Get([file = shared_file(), run_in = *run_in()] {
    try {
      return std::make_shared<const Summary>(Scan(*file, run_in).summary);
    } catch (const Error& error) {
      if (!error.IsVerdict()) throw;
      // Kept in memory only: storage that returned wrong bytes once must not condemn a file for
      // good.
      return std::make_shared<const Summary>(Summary{file->identity().size, true, {}, error});
    }
  });
}

uint64_t TrackItem::Size() { return GetSummary()->size; }

bool TrackItem::IsConverted() { return GetSummary()->has_triplets; }

std::string TrackItem::ViewName() {
  // A hash of bytes that were never checked must not vouch for a view that would refuse them.
  const bool enforced = file().services().options.mic == track::MicPolicy::kEnforce;
  return enforced ? "compact-1" : "compact-1-unchecked";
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

std::shared_ptr<const mxf::Layout> TrackItem::GetLayout() {
  const Gate::Place only_one(loading_);
  std::shared_ptr<const mxf::Layout> layout = layout_.lock();
  auto& layouts = file().services().layouts;
  if (!layout) layout = layouts.Get(file().identity());
  if (!layout) {
    std::optional<mxf::ExtentMap> cached = Recall(file(), kMapRecord, [&](ByteView record) {
      return mxf::ExtentMap::Deserialize(record, file().identity().size);
    });
    if (cached) {
      const auto map = std::make_shared<const mxf::ExtentMap>(std::move(*cached));
      layouts.Put(file().identity(), map, map->memory_size());
      layout = map;
    }
  }
  if (!layout) layout = Scan(file(), *run_in()).layout;
  if (!layout || layout->size() != Size()) {
    Fail(Fault::kChanged,
         "{}: it no longer reads as it did; check the storage, and run `reelfs cache clear`",
         file().name());
  }
  layout_ = layout;
  return layout;
}

std::shared_ptr<const View> TrackItem::Open() {
  const std::shared_ptr<const Summary> summary = GetSummary();
  if (!summary->has_triplets) return Item::Open();
  std::vector<track::ContextKeys> keys = Unlock(*summary);
  std::shared_ptr<const mxf::Layout> layout = GetLayout();
  const std::shared_ptr<SourceFile> source = file().Open();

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
  if (const auto summary = GetSummary(); summary->has_triplets && !summary->refusal) GetLayout();
}

Item::Ids TrackItem::ReadIds() {
  const std::shared_ptr<const Summary> summary = GetSummary();
  return summary->refusal ? Item::ReadIds() : IdsOf(summary->info);
}

}  // namespace reelfs
