#include "core/mxf/relayout.h"

#include "core/mxf/index_plan.h"

namespace reelfs::mxf {
namespace {

// Each packet may be followed by nearly this much fill.
constexpr uint32_t kMaxKag = 1 << 20;

// A partition of the output.
struct Output {
  PartitionHead head;
  std::optional<size_t> source;  // Nothing for a partition that only holds a generated index.
  std::vector<const IndexPlan::Segment*> segments;
  const Bytes* generated_index = nullptr;
  uint64_t offset = 0;  // Not counting the run-in.

  uint64_t IndexSize() const {
    uint64_t size = generated_index != nullptr ? generated_index->size() : 0;
    for (const IndexPlan::Segment* segment : segments)
      size += segment->klv.size() + segment->fill.size();
    return size;
  }
};

// Readers find a stream's index through the Essence Container Data set.
void LinkIndex(HeaderMetadata& metadata, const IndexPlan::Generated& index) {
  for (MetadataSet& set : metadata.sets()) {
    if (set.kind() == SetKind::kEssenceContainerData &&
        set.Number(tag::kBodySid) == index.body_sid) {
      set.Set(tag::kIndexSid, BigEndian(index.index_sid, 4));
    }
  }
}

class Builder {
 public:
  Builder(const View& source, const Structure& structure, const FilePackage& package)
      : source_(source), structure_(structure), plan_(source, structure, package) {}

  ExtentMap Build(const HeadEdits& edits) {
    EditHeads(edits);
    do {
      placement_.emplace(structure_, HeadSizes());
    } while (!plan_.Move(*placement_));
    plan_.Generate(*placement_);
    if (!plan_.generated().empty()) {
      EditHeads({edits.relabel, [&](HeaderMetadata& metadata) {
                   edits.edit(metadata);
                   for (const auto& index : plan_.generated()) LinkIndex(metadata, index);
                 }});
      // The new link may have moved the grid, and so the offsets just generated.
      placement_.emplace(structure_, HeadSizes());
      plan_.Move(*placement_);
      plan_.Generate(*placement_);
    }
    AddGeneratedIndexes();
    SetOffsets();
    return Emit();
  }

 private:
  void EditHeads(const HeadEdits& edits) {
    KlvReader reader(source_);
    outputs_.clear();
    uint64_t bytes = 0;
    for (size_t i = 0; i < structure_.partitions.size(); ++i) {
      if (const uint32_t kag = structure_.partitions[i].pack.kag_size; kag > kMaxKag) {
        Fail(Fault::kUnsupported, "{}: its KAG of {} is past the limit of {} in ST 377-1",
             source_.name(), kag, kMaxKag);
      }
      outputs_.push_back({PartitionHead::Edit(reader, structure_.partitions[i], edits), i, {}});
      if (const auto& metadata = outputs_.back().head.metadata) bytes += metadata->size();
      CheckMetadataInAll(source_, bytes);
    }
  }

  // Also hands each partition the segments that it keeps.
  std::vector<uint64_t> HeadSizes() {
    for (Output& output : outputs_) output.segments.clear();
    for (const IndexPlan::Segment& segment : plan_.segments()) {
      if (!segment.dropped) outputs_[segment.partition].segments.push_back(&segment);
    }
    std::vector<uint64_t> sizes;
    for (const Output& output : outputs_) sizes.push_back(HeadSize(output));
    return sizes;
  }

  uint64_t HeadSize(const Output& output) const {
    if (!output.source) return output.head.pack.Serialize().size() + output.IndexSize();
    return output.head.Size(structure_.partitions[*output.source]) + output.IndexSize();
  }

  // The footer takes one table if it has none; each other gets a partition before the footer.
  void AddGeneratedIndexes() {
    for (const IndexPlan::Generated& index : plan_.generated()) {
      auto holder = std::prev(outputs_.end());
      if (holder->IndexSize() != 0) {
        const PartitionHead head{holder->head.pack.Empty(PartitionKind::kBody), std::nullopt, 0};
        holder = outputs_.insert(holder, {head, std::nullopt, {}});
      }
      holder->generated_index = &index.table;
      holder->head.pack.index_sid = index.index_sid;
    }
  }

  void SetOffsets() {
    uint64_t offset = 0;
    for (Output& output : outputs_) {
      output.offset = offset;
      offset += HeadSize(output);
      if (!output.source) continue;
      offset += placement_->NewBody(*output.source).size();
      moved_[structure_.partitions[*output.source].offset - structure_.run_in] = output.offset;
    }
    uint64_t previous = 0;
    for (Output& output : outputs_) {
      SetFields(output, previous);
      previous = output.offset;
    }
  }

  // A link of 0 means "not known" and stays.
  void SetFields(Output& output, uint64_t previous) const {
    PartitionPack& pack = output.head.pack;
    const bool added = outputs_.size() != structure_.partitions.size();
    pack.this_partition = output.offset;
    if (pack.previous_partition != 0 || added) pack.previous_partition = previous;
    if (pack.footer_partition != 0 || !output.source)
      pack.footer_partition = outputs_.back().offset;
    const uint64_t old_index =
        output.source ? structure_.partitions[*output.source].index.size() : 0;
    if (output.IndexSize() != old_index || old_index == 0) {
      pack.index_byte_count = output.IndexSize();
      if (pack.index_byte_count == 0 && old_index != 0) pack.index_sid = 0;
    }
    // A generic stream may be repeated from its start; with no BodySID the field means nothing.
    const bool restarts = pack.generic_stream() && pack.body_offset == 0;
    if (pack.body_sid != 0 && !restarts)
      pack.body_offset = placement_->NewBody(*output.source).begin;
  }

  ExtentMap Emit() const {
    ExtentMap map(FillKeyOf(structure_.partitions[0]));
    Reserve(map);
    map.AddCopied({0, structure_.run_in});
    for (const Output& output : outputs_) {
      map.AddGenerated(output.head.pack.Serialize());
      if (output.source) output.head.EmitMetadata(structure_.partitions[*output.source], map);
      for (const IndexPlan::Segment* segment : output.segments) {
        if (segment->parsed) {
          map.AddGenerated(segment->parsed->packet());
        } else {
          map.AddCopied(segment->klv.range());
        }
        map.AddCopied(segment->fill);
      }
      if (output.generated_index != nullptr) map.AddGenerated(*output.generated_index);
      if (output.source) EmitBody(*output.source, map);
    }
    if (const std::optional<Klv>& rip = structure_.random_index_pack) {
      map.AddGenerated(MakeRandomIndexPack(rip->key, rip->length_size, RipEntries(*rip)));
    }
    map.AddCopied(structure_.tail);
    return map;
  }

  void Reserve(ExtentMap& map) const {
    uint64_t bytes = 64;
    for (const Output& output : outputs_) {
      bytes += output.head.pack.Serialize().size() + output.IndexSize() + sizeof(RipEntry);
      if (output.head.metadata) bytes += output.head.metadata->size();
    }
    map.Reserve(structure_.packets.size() + 4 * outputs_.size() + 4, bytes);
  }

  void EmitBody(size_t partition, ExtentMap& map) const {
    for (size_t i = structure_.first_packet[partition]; i < structure_.first_packet[partition + 1];
         ++i) {
      const Range placed = placement_->NewRange(partition, i);
      if (plan_.StartsEditUnit(i)) map.StartEditUnit();
      if (placed.empty()) continue;
      const uint64_t end = map.size() + placed.size();
      if (structure_.packets[i].role == Role::kConverted) {
        map.AddConverted(structure_.RangeOf(partition, i), structure_.packets[i].resize);
        map.AddFill(end - map.size());
      } else {
        map.AddCopied(structure_.RangeOf(partition, i));
      }
    }
  }

  // The source's own entries, moved, or one for each partition if those will not do.
  std::vector<RipEntry> RipEntries(const Klv& rip) const {
    std::vector<RipEntry> entries;
    try {
      entries = ReadRandomIndexPack(source_, rip);
    } catch (const Error& error) {
      if (!error.IsVerdict()) throw;
    }
    const bool usable = !entries.empty() && outputs_.size() == structure_.partitions.size() &&
                        std::all_of(entries.begin(), entries.end(), [&](const RipEntry& entry) {
                          return moved_.contains(entry.offset);
                        });
    if (usable) {
      for (RipEntry& entry : entries) entry.offset = moved_.at(entry.offset);
    } else {
      entries.clear();
      for (const Output& output : outputs_)
        entries.push_back({output.head.pack.body_sid, output.offset});
    }
    return entries;
  }

  const View& source_;
  const Structure& structure_;
  IndexPlan plan_;
  std::optional<Placement> placement_;
  std::vector<Output> outputs_;
  std::map<uint64_t, uint64_t> moved_;  // Old offsets of partitions to new.
};

}  // namespace

ExtentMap Relayout(const View& source, const Structure& structure, const FilePackage& package,
                   const HeadEdits& edits) {
  return Builder(source, structure, package).Build(edits);
}

}  // namespace reelfs::mxf
