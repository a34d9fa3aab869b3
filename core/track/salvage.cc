#include "core/track/salvage.h"

#include "core/base/text.h"
#include "core/io/bad_sectors.h"
#include "core/mxf/durations.h"
#include "core/mxf/edit_units.h"
#include "core/mxf/relayout.h"
#include "core/track/triplet_batch.h"
#include "core/track/triplet_sizer.h"

namespace reelfs::track {
namespace {

using mxf::BodyPacket;
using mxf::Partition;
using mxf::PartitionKind;
using mxf::Role;
using mxf::Structure;

constexpr size_t kMaxLosses = 50;

class Salvager {
 public:
  Salvager(const View& source, uint64_t run_in, std::span<const Range> unreadable)
      : source_(source), unreadable_(unreadable) {
    TrackInfo sampled;
    found_ = mxf::SurveyStructure(source, run_in, TripletSizer(sampled));
    for (Partition& partition : found_.partitions) {
      if (FirstOverlap(unreadable_, partition.header)) partition.header = {};
    }
    info_ = TrackInfo::Read(source, found_.partitions);
    info_.samples = std::move(sampled.samples);
    if (info_.contexts.empty() && !info_.package.asset_id) {
      Fail(Fault::kDamaged,
           "{}: no whole copy of its header metadata is left to salvage it by; restore the file "
           "from another copy",
           source.name());
    }
    const auto is_triplet = [](const BodyPacket& one) { return one.role == Role::kConverted; };
    if (std::any_of(found_.packets.begin(), found_.packets.end(), is_triplet))
      info_.CheckUsable(source.name());
  }

  SalvagedTrack Run() {
    for (const mxf::Gap& gap : found_.gaps) {
      if (FirstOverlap(unreadable_, gap.range)) {
        Lose(fmt::format("{} at offset {}, parts of which the drive cannot read",
                         Count(gap.range.size(), "byte"), gap.range.begin));
        continue;
      }

      Lose(fmt::format(
          "{} at offset {} that {}", Count(gap.range.size(), "byte"), gap.range.begin,
          gap.cut_short ? "are the start of a packet that is cut short" : "are not KLV"));
    }
    if (!found_.has_whole_footer())
      Lose("the footer, which is missing or cut short, and anything that was before it");
    DropBrokenTriplets();
    const Structure kept = Rebuild();
    const mxf::EditUnits units = mxf::EditUnits::Of(kept, body_sid_, info_.package.stereoscopic);
    if (units.count() == 0) {
      Fail(Fault::kDamaged,
           "{}: no whole frame is left to salvage; restore the file from another copy",
           source_.name());
    }
    const mxf::FilePackage& package = info_.package;
    // A clip or a subtitle document that is there at all has its whole duration.
    const bool whole = mxf::IsClipWrapped(package.container) ||
                       mxf::IsTimedText(package.container) ||
                       (units.packets.size() == 1 && found_.has_whole_footer() &&
                        found_.gaps.empty() && !dropped_);
    mxf::FilePackage corrected = package;
    if (!whole) corrected.duration = units.count();
    const mxf::HeadEdits removal = RemoveFramework(info_.contexts);
    const auto edit = [&](mxf::HeaderMetadata& metadata) {
      removal.edit(metadata);
      if (!whole) mxf::SetDurations(metadata, package, units.count());
    };
    auto map = std::make_shared<mxf::ExtentMap>(
        mxf::Relayout(source_, kept, corrected, {removal.relabel, edit}));
    if (loss_count_ > kMaxLosses)
      losses_.push_back(fmt::format("{} more stretches", loss_count_ - kMaxLosses));
    return {{std::move(info_), std::move(map)}, std::move(losses_)};
  }

 private:
  void Lose(std::string what) {
    if (++loss_count_ <= kMaxLosses) losses_.push_back(std::move(what));
  }

  void Drop(size_t packet, uint64_t ordinal, std::string_view why) {
    found_.packets[packet].role = Role::kDropped;
    dropped_ = true;
    Lose(fmt::format("triplet {} at offset {}: {}", ordinal, found_.packets[packet].offset, why));
  }

  void DropBrokenTriplets() {
    const std::vector<ContextKeys> no_keys;
    TripletBatch batch(source_, info_, no_keys);
    struct Eye {
      size_t packet;
      uint64_t ordinal;
      uint64_t number;
    };
    std::optional<Eye> left;
    uint64_t ordinal = 0;
    found_.ForEachPacket([&](size_t /*partition*/, size_t i, Range range) {
      const bool readable = !FirstOverlap(unreadable_, range);
      if (!readable && found_.packets[i].role == Role::kCopied) {
        found_.packets[i].role = Role::kDropped;
        dropped_ = true;
        Lose(fmt::format("the packet at offset {}: the drive cannot read it", range.begin));
      }
      if (found_.packets[i].role != Role::kConverted) return;
      if (!readable) return Drop(i, ordinal++, "the drive cannot read it");
      Triplet triplet = batch.Open(range);
      batch.Examine({&triplet}, false);
      const uint64_t number =
          triplet.integrity ? triplet.integrity->sequence_number.value_or(ordinal + 1) : 0;
      if (triplet.flaw != Flaw::kNone && triplet.flaw != Flaw::kStrayLink) {
        Drop(i, ordinal, triplet.problem);
      } else if (info_.package.stereoscopic) {
        // One eye alone would swap left and right for the rest of the file.
        const bool pairs = left && number == left->number + 1;
        if (left && !pairs) Drop(left->packet, left->ordinal, "the other eye is lost");
        if (!pairs && number % 2 == 0) Drop(i, ordinal, "the other eye is lost");
        left = !pairs && number % 2 == 1 ? std::optional(Eye{i, ordinal, number}) : std::nullopt;
      }
      ++ordinal;
    });
    if (left) Drop(left->packet, left->ordinal, "the other eye is lost");
  }

  static void Open(Structure& structure, const mxf::PartitionPack& pack, uint64_t offset) {
    Partition partition;
    partition.pack = pack;
    // Any value but 0 has the link filled in.
    partition.pack.footer_partition = 1;
    partition.pack.previous_partition = structure.partitions.empty() ? 0 : 1;
    partition.offset = offset;
    partition.body = {offset, offset};
    structure.first_packet.push_back(structure.packets.size());
    structure.partitions.push_back(std::move(partition));
  }

  // A header with the best metadata, a partition for each run of one stream, and a footer.
  Structure Rebuild() {
    Structure kept;
    kept.run_in = found_.run_in;
    kept.keys = found_.keys;
    const Partition& best =
        *std::find_if(found_.partitions.rbegin(), found_.partitions.rend(),
                      [&](const Partition& one) { return one.offset == info_.metadata_at; });
    Open(kept, best.pack.Empty(PartitionKind::kHeader), found_.run_in);
    kept.partitions[0].header = best.header;
    kept.partitions[0].pack.header_byte_count = best.header.size();
    kept.partitions[0].first_fill_key = found_.partitions[0].first_fill_key;
    body_sid_ = std::max<uint32_t>(1, mxf::MainBodySid(found_));

    found_.ForEachPacket([&](size_t partition, size_t i, Range range) {
      const BodyPacket& packet = found_.packets[i];
      if (!packet.has_data() || !mxf::BelongsInBody(found_.keys[packet.key])) return;
      // Essence whose own pack is lost follows one that is not its own.
      const mxf::PartitionPack& own = found_.partitions[partition].pack;
      const bool generic =
          own.generic_stream() && mxf::IsGenericStreamData(found_.keys[packet.key]);
      if (!generic && mxf::IsGenericStreamData(found_.keys[packet.key])) return;
      mxf::PartitionPack pack = best.pack.Empty(PartitionKind::kBody);
      pack.body_sid = generic ? own.body_sid : body_sid_;
      if (generic) pack.key[14] = own.key[14];
      if (kept.partitions.back().pack.body_sid != pack.body_sid) Open(kept, pack, range.begin);
      Range& body = kept.partitions.back().body;
      if (body.end != range.begin) kept.packets.push_back({body.end, 0, 0, Role::kDropped});
      kept.packets.push_back(packet);
      body.end = range.end;
    });
    Open(kept, best.pack.Empty(PartitionKind::kFooter), source_.size());
    kept.first_packet.push_back(kept.packets.size());
    // One with no entries of its own is given one for each partition.
    kept.random_index_pack = mxf::Klv{mxf::kRandomIndexPack, 0, 4, 0};
    return kept;
  }

  const View& source_;
  const std::span<const Range> unreadable_;
  Structure found_;
  TrackInfo info_;
  uint32_t body_sid_ = 1;
  bool dropped_ = false;
  std::vector<std::string> losses_;
  uint64_t loss_count_ = 0;
};

}  // namespace

SalvagedTrack Salvage(const View& source, uint64_t run_in, std::span<const Range> unreadable) {
  return Salvager(source, run_in, unreadable).Run();
}

}  // namespace reelfs::track
