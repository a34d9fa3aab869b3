#include "core/library/track_item.h"

#include "core/base/text.h"
#include "core/io/interrupt.h"
#include "core/track/aligned_layout.h"
#include "core/track/salvage.h"
#include "core/track/skeleton_view.h"

namespace reelfs {
namespace {

std::string_view FormatOf(TrackSummary::Layout layout) {
  constexpr std::array<std::string_view, 3> kNames = {"compact-1", "aligned-1", "salvaged-1"};
  return kNames.at(static_cast<size_t>(layout));
}

std::string TrackRecord(std::string_view kind, TrackSummary::Layout layout) {
  return fmt::format("{}/{}", kind, FormatOf(layout));
}

}  // namespace

Bytes TrackSummary::Serialize() const {
  Bytes record = {static_cast<uint8_t>(layout), has_triplets ? uint8_t{1} : uint8_t{0},
                  has_bad_triplets ? uint8_t{1} : uint8_t{0}};
  AppendBigEndian(record, size, 8);
  info.Serialize(record);
  for (const std::string& loss : losses) AppendSized(record, loss);
  return record;
}

TrackSummary TrackSummary::Deserialize(ByteView record) {
  ByteReader reader(record);
  TrackSummary summary{Layout{reader.U8()}};
  if (summary.layout > Layout::kSalvaged) throw Malformed("its layout is unknown");
  summary.has_triplets = reader.U8() != 0;
  summary.has_bad_triplets = reader.U8() != 0;
  summary.size = reader.U64();
  summary.info = track::TrackInfo::Deserialize(reader);
  while (!reader.done()) summary.losses.push_back(reader.SizedText());
  return summary;
}

TrackItem::Layout TrackItem::ChosenLayout() const {
  return options_.layout == ViewOptions::Layout::kAligned ? Layout::kAligned : Layout::kCompact;
}

TrackItem::Scanned TrackItem::Scan(Layout layout) const {
  const std::shared_ptr<SourceFile> source = file_.OpenForHopping();
  const auto start = std::chrono::steady_clock::now();
  // The scan asks at each read whether to go on. That is also a chance to explain a long wait.
  std::atomic<bool> advised = false;
  const InterruptScope scope([&, interrupted = InterruptScope::Current()] {
    if (std::chrono::steady_clock::now() - start > std::chrono::seconds(1) &&
        !advised.exchange(true))
      log::Info("{}", WithRemedy(file_.name + ": the scan is slow", Remedy::kAvoidScan));
    return interrupted();
  });
  auto [track, losses] = layout == Layout::kSalvaged
                             ? track::Salvage(*source, run_in_)
                             : track::SalvagedTrack{track::ScanCompact(*source, run_in_), {}};
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  ++records_.counters().scans;
  log::Info("{}: scanned {} in {:.2f} s", file_.name,
            Count(track.map ? track.map->converted_count() : 0, "triplet"), took.count());

  const auto summary = std::make_shared<const TrackSummary>(
      TrackSummary{layout, track.map ? track.map->size() : source->size(), track.map != nullptr,
                   track.has_bad_triplets, std::move(track.info), std::move(losses)});
  if (track.map) {
    records_.Keep(file_, TrackRecord("map", layout), track.map->Serialize());
    records_.results().Put(file_.KeyOf(TrackRecord("map", layout)), track.map);
  }
  records_.Keep(file_, TrackRecord("summary", layout), summary->Serialize());
  return {summary, track.map};
}

std::shared_ptr<const TrackSummary> TrackItem::RecallSummary(Layout layout) const {
  return records_.Recall<const TrackSummary>(file_, TrackRecord("summary", layout),
                                             TrackSummary::Deserialize);
}

std::shared_ptr<const TrackSummary> TrackItem::SummariseAs(Layout layout) const {
  if (layout != Layout::kAligned) return Scan(layout).summary;
  track::AlignedTrack track = track::OutlineAligned(*file_.OpenForHopping(), run_in_);
  auto summary = std::make_shared<const TrackSummary>(
      TrackSummary{layout, file_.identity.size, track.has_triplets, false, std::move(track.info)});
  records_.Keep(file_, TrackRecord("summary", layout), summary->Serialize());
  return summary;
}

// In the chosen layout, or salvaged if the file needs that and the user allows it.
std::shared_ptr<const TrackSummary> TrackItem::Summarise() const {
  auto salvaged = options_.salvage ? RecallSummary(Layout::kSalvaged) : nullptr;
  // A file whose only damage is in its triplets needs no salvaging in the aligned layout.
  if (!salvaged || ChosenLayout() == Layout::kAligned) {
    try {
      auto summary = SummariseAs(ChosenLayout());
      if (!options_.salvage || !summary->has_bad_triplets) return summary;
    } catch (const Error& error) {
      if (error.fault() != Fault::kDamaged) throw;
      if (!options_.salvage) throw Error(Fault::kDamaged, error.what(), Remedy::kSalvage);
    }
  }
  if (!salvaged) salvaged = SummariseAs(Layout::kSalvaged);
  for (const std::string& loss : salvaged->losses)
    log::Warning("{}: salvaged, leaving out {}", file_.name, loss);
  return salvaged;
}

std::shared_ptr<const TrackSummary> TrackItem::Summary() const {
  const Results::Key key = file_.KeyOf("summary");
  if (auto known = records_.results().Peek<const TrackSummary>(key)) return known;
  // A hit in the store costs less than starting a thread.
  if (auto cached = RecallSummary(ChosenLayout());
      cached && !(options_.salvage && cached->has_bad_triplets)) {
    records_.results().Put(key, cached);
    return cached;
  }
  return records_.results().Get<const TrackSummary>(key, {.own_thread = true},
                                                    [self = *this] { return self.Summarise(); });
}

std::shared_ptr<const mxf::ExtentMap> TrackItem::LoadMap(const TrackSummary& summary) const {
  const std::string record = TrackRecord("map", summary.layout);
  auto map = records_.results().Get<const mxf::ExtentMap>(file_.KeyOf(record), {}, [&] {
    auto loaded = records_.Recall<const mxf::ExtentMap>(file_, record, [&](ByteView value) {
      return mxf::ExtentMap::Deserialize(value, file_.identity.size);
    });
    // The store may have evicted the map and kept the summary.
    if (!loaded) loaded = Scan(summary.layout).map;
    return loaded ? loaded : std::make_shared<const mxf::ExtentMap>(mxf::kFillKey);
  });
  if (map->size() != summary.size)
    Fail(Fault::kChanged, Remedy::kClearCache, "{}: it no longer reads as it did", file_.name);
  return map;
}

std::shared_ptr<const mxf::Layout> TrackItem::LoadLayout(
    const TrackSummary& summary, const std::shared_ptr<const View>& source) const {
  if (summary.layout != Layout::kAligned) return LoadMap(summary);
  auto plan = records_.results().Get<const track::AlignedPlan>(file_.KeyOf("plan"), {}, [&] {
    return std::make_shared<const track::AlignedPlan>(*source, run_in_,
                                                      track::OutlineAligned(*source, run_in_));
  });
  return std::make_shared<track::AlignedLayout>(source, std::move(plan));
}

uint64_t TrackItem::Size() const {
  if (ChosenLayout() == Layout::kAligned && !options_.salvage) return file_.identity.size;
  const auto summary = UnlessVerdict([&] { return Summary(); });
  return summary ? summary->size : file_.identity.size;
}

ViewForm TrackItem::Form() const {
  const auto summary = UnlessVerdict([&] { return Summary(); });
  if (summary && !summary->has_triplets) return {};
  const Layout layout = summary ? summary->layout : ChosenLayout();
  // A hash of bytes that were never checked must not vouch for a view that would refuse them.
  const bool checked = options_.mic == track::MicPolicy::kEnforce;
  return {layout == Layout::kSalvaged ? ViewForm::Kind::kSalvaged : ViewForm::Kind::kConverted,
          fmt::format("{}{}", FormatOf(layout), checked ? "" : "-unchecked")};
}

std::vector<track::ContextKeys> TrackItem::Unlock(const TrackSummary& summary) const {
  track::TrackView::CheckPolicy(file_.name, summary.info, options_.mic);
  return track::Unlock(file_.name, summary.info, *keys_.keyring(), keys_.enforces_validity());
}

void TrackItem::CheckOpen() const {
  if (const auto summary = Summary(); summary->has_triplets) Unlock(*summary);
}

// All who open the file share it. Triplets that passed under other keys are checked again.
std::shared_ptr<track::Ledger> TrackItem::LedgerFor(
    const std::vector<track::ContextKeys>& keys) const {
  crypto::Digest fingerprint(crypto::Algorithm::kSha256);
  for (const track::ContextKeys& context : keys) fingerprint.Update(context.cipher_key);
  Results::Key key = file_.KeyOf("ledger");
  key.version += AsText(fingerprint.Finish());
  auto ledger = records_.results().Get<track::Ledger>(
      key, {}, [&] { return std::make_shared<track::Ledger>(&records_.counters().mic_failures); });
  // It grows as the file is read, so it is weighed again.
  records_.results().Put(key, ledger);
  return ledger;
}

std::shared_ptr<const View> TrackItem::Open() const {
  const std::shared_ptr<const TrackSummary> summary = Summary();
  if (!summary->has_triplets) return file_.Open();
  const std::vector<track::ContextKeys> keys = Unlock(*summary);
  const std::shared_ptr<const View> source = file_.OpenForHopping();
  return std::make_shared<track::TrackView>(source, LoadLayout(*summary, source), summary->info,
                                            keys, options_.mic, LedgerFor(keys));
}

std::shared_ptr<const View> TrackItem::OpenSkeleton() const {
  const std::shared_ptr<const TrackSummary> summary = Summary();
  std::shared_ptr<const View> source = file_.OpenForHopping();
  if (!summary->has_triplets) return source;
  return std::make_shared<track::SkeletonView>(source, LoadLayout(*summary, source));
}

void TrackItem::Prepare() const {
  UnlessVerdict([&] { return OpenSkeleton(); });
}

}  // namespace reelfs
