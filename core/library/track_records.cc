#include "core/library/track_records.h"

#include "core/base/text.h"
#include "core/io/interrupt.h"
#include "core/track/salvage.h"

namespace reelfs {
namespace {

using Form = TrackSummary::Form;

std::string RecordName(std::string_view kind, Form form) {
  return fmt::format("{}/{}", kind, TrackSummary{form}.form_name());
}

Form FormInForce(const StoredFile& file) {
  return file.services().options.layout == ViewOptions::Layout::kAligned ? Form::kAligned
                                                                         : Form::kCompact;
}

bool NeedsSalvage(const StoredFile& file, const TrackSummary& summary) {
  const bool damaged = summary.refusal ? summary.refusal->error().fault() == Fault::kDamaged
                                       : summary.has_bad_triplets;
  return damaged && file.services().options.salvage;
}

struct Scanned {
  TrackSummary summary;
  std::shared_ptr<const mxf::ExtentMap> map;
};

Scanned Scan(const StoredFile& file, uint64_t run_in, Form form) {
  const std::shared_ptr<SourceFile> source = OpenTrackSource(file);
  const auto start = std::chrono::steady_clock::now();
  // The scan asks at each read whether to go on, which is also the moment to tell a waiting user
  // why.
  std::atomic<bool> advised = false;
  const InterruptScope scope([&, interrupted = InterruptScope::Current()] {
    if (std::chrono::steady_clock::now() - start > std::chrono::seconds(1) &&
        !advised.exchange(true)) {
      log::Info("{}", WithRemedy(file.name() + ": the scan is slow", Remedy::kAvoidScan));
    }
    return interrupted();
  });
  auto [track, losses] = form == Form::kSalvaged
                             ? track::Salvage(*source, run_in)
                             : track::SalvagedTrack{track::ScanCompact(*source, run_in), {}};
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  ++file.services().counters.scans;
  log::Info("{}: scanned {} in {:.2f} s", file.name(),
            Count(track.map ? track.map->converted_count() : 0, "triplet"), took.count());

  const TrackSummary summary{form,
                             track.map ? track.map->size() : source->size(),
                             track.map != nullptr,
                             track.has_bad_triplets,
                             std::move(track.info),
                             std::move(losses),
                             std::nullopt};
  if (track.map) {
    file.Keep(RecordName("map", form), track.map->Serialize());
    file.services().maps.Put(file.path(), file.identity(), track.map);
  }
  file.Keep(RecordName("summary", form), summary.Serialize());
  return {summary, std::move(track.map)};
}

TrackSummary SummariseAs(const StoredFile& file, uint64_t run_in, Form form) {
  const auto start = Refusal::Clock::now();
  try {
    if (form != Form::kAligned) return Scan(file, run_in, form).summary;
    track::AlignedTrack track = track::OutlineAligned(*OpenTrackSource(file), run_in);
    TrackSummary summary{form, file.identity().size, track.has_triplets, false,
                         std::move(track.info)};
    file.Keep(RecordName("summary", form), summary.Serialize());
    return summary;
  } catch (const Error& error) {
    if (!error.IsVerdict()) throw;
    const bool could_help = error.fault() == Fault::kDamaged && !file.services().options.salvage;
    TrackSummary summary{form, file.identity().size, true};
    const Remedy remedy = could_help ? Remedy::kSalvage : Remedy::kNone;
    summary.refusal.emplace(Error(error.fault(), error.what(), remedy), start);
    return summary;
  }
}

}  // namespace

std::string_view TrackSummary::form_name() const {
  constexpr std::array<std::string_view, 3> kNames = {"compact-1", "aligned-1", "salvaged-1"};
  return kNames.at(static_cast<size_t>(form));
}

Bytes TrackSummary::Serialize() const {
  Bytes record = {static_cast<uint8_t>(form), has_triplets ? uint8_t{1} : uint8_t{0},
                  has_bad_triplets ? uint8_t{1} : uint8_t{0}};
  AppendBigEndian(record, size, 8);
  info.Serialize(record);
  for (const std::string& loss : losses) AppendSized(record, loss);
  return record;
}

TrackSummary TrackSummary::Deserialize(ByteView record) {
  ByteReader reader(record);
  TrackSummary summary{Form{reader.U8()}};
  if (summary.form > Form::kSalvaged) throw Malformed("its layout is unknown");
  summary.has_triplets = reader.U8() != 0;
  summary.has_bad_triplets = reader.U8() != 0;
  summary.size = reader.U64();
  summary.info = track::TrackInfo::Deserialize(reader);
  while (!reader.done()) summary.losses.push_back(reader.SizedText());
  return summary;
}

std::optional<TrackSummary> RecallSummary(const StoredFile& file) {
  std::optional<TrackSummary> summary =
      file.RecallAs(RecordName("summary", FormInForce(file)), TrackSummary::Deserialize);
  if (summary && NeedsSalvage(file, *summary)) return std::nullopt;
  return summary;
}

TrackSummary Summarise(const StoredFile& file, uint64_t run_in) {
  std::optional<TrackSummary> salvaged;
  if (file.services().options.salvage)
    salvaged = file.RecallAs(RecordName("summary", Form::kSalvaged), TrackSummary::Deserialize);
  // A file whose only damage is in its triplets is whole to the aligned layout.
  if (!salvaged || FormInForce(file) == Form::kAligned) {
    TrackSummary summary = SummariseAs(file, run_in, FormInForce(file));
    if (!NeedsSalvage(file, summary)) return summary;
    if (!salvaged) salvaged = SummariseAs(file, run_in, Form::kSalvaged);
  }
  for (const std::string& loss : salvaged->losses)
    log::Warning("{}: salvaged, leaving out {}", file.name(), loss);
  return std::move(*salvaged);
}

std::shared_ptr<const mxf::ExtentMap> LoadMap(const StoredFile& file, uint64_t run_in,
                                              const TrackSummary& summary) {
  std::shared_ptr<const mxf::ExtentMap> map =
      file.services().maps.Get(file.path(), file.identity());
  if (!map) {
    map = file.RecallAs(RecordName("map", summary.form),
                        [&](ByteView record) {
                          return std::make_shared<const mxf::ExtentMap>(
                              mxf::ExtentMap::Deserialize(record, file.identity().size));
                        })
              .value_or(nullptr);
    if (map) file.services().maps.Put(file.path(), file.identity(), map);
  }
  if (!map) map = Scan(file, run_in, summary.form).map;
  if (!map || map->size() != summary.size) {
    Fail(Fault::kChanged, Remedy::kClearCache, "{}: it no longer reads as it did", file.name());
  }
  return map;
}

std::shared_ptr<const track::AlignedPlan> LoadAlignedPlan(const StoredFile& file, uint64_t run_in) {
  auto& plans = file.services().aligned_plans;
  if (auto known = plans.Get(file.path(), file.identity())) return known;
  const std::shared_ptr<SourceFile> source = OpenTrackSource(file);
  auto plan = std::make_shared<const track::AlignedPlan>(*source, run_in,
                                                         track::OutlineAligned(*source, run_in));
  plans.Put(file.path(), file.identity(), plan);
  return plan;
}

std::shared_ptr<SourceFile> OpenTrackSource(const StoredFile& file) {
  std::shared_ptr<SourceFile> source = file.Open();
  source->ExpectRandomAccess();
  return source;
}

}  // namespace reelfs
