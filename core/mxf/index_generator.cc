#include "core/mxf/index_generator.h"

#include <limits>

#include "core/crypto/digest.h"
#include "core/mxf/edit_units.h"

namespace reelfs::mxf {
namespace {

// Common readers refuse a segment of 64 KiB or more.
constexpr size_t kMaxEntryBytes = 60'000;

// Each element gets a slice of its own if every edit unit has the same number of them.
size_t CountSlices(const Placement& placement, const EditUnits& units) {
  const size_t elements = units.starts[1];
  for (size_t unit = 0; unit < units.count(); ++unit) {
    const uint32_t first = units.starts[unit];
    if (units.starts[unit + 1] - first != elements) return 0;
    const uint64_t reach = placement.NewOffset(units.packets[first + elements - 1]) -
                           placement.NewOffset(units.packets[first]);
    if (reach > std::numeric_limits<uint32_t>::max()) return 0;
  }
  return elements <= 256 ? elements - 1 : 0;
}

std::vector<EntryFlags> KeepFlags(const std::vector<IndexSegment*>& segments, size_t count) {
  std::vector<EntryFlags> flags(count, kRandomAccessFlags);
  uint64_t covered = 0;
  for (const IndexSegment* const segment : segments) {
    if (segment->entry_count() == 0) continue;
    covered = std::max(covered, segment->start_position() + segment->entry_count());
  }
  if (covered != count) return flags;
  for (const IndexSegment* const segment : segments) {
    for (size_t i = 0; i < segment->entry_count(); ++i) {
      flags[segment->start_position() + i] = segment->flags(i);
    }
  }
  return flags;
}

Bytes Finish(NewSegment& segment, const FilePackage& package) {
  Bytes seed = ToBytes(package.asset_id.value_or(Uuid{}));
  AppendBigEndian(seed, segment.body_sid, 4);
  AppendBigEndian(seed, segment.start_position, 8);
  segment.instance_uid =
      WithVersion(ToArray<16>(crypto::Digest::Of(crypto::Algorithm::kSha1, seed)), 5);
  return segment.Serialize();
}

}  // namespace

bool IsClip(const Stream& stream, const FilePackage& package) {
  // Some writers label a clip as frame wrapped. A subtitle document is one edit unit, however long.
  const bool one_long_packet = stream.data_packets == 1 && package.duration > 1;
  return IsClipWrapped(package.container) || (one_long_packet && !IsTimedText(package.container));
}

Bytes GenerateIndex(const Placement& placement, const Stream& stream, const FilePackage& package,
                    uint32_t index_sid, const std::vector<IndexSegment*>& old_segments,
                    std::vector<bool>& unit_starts) {
  NewSegment segment;
  segment.edit_rate = package.edit_rate;
  if (!segment.edit_rate.valid() && !old_segments.empty()) {
    segment.edit_rate = old_segments[0]->edit_rate();
  }
  segment.index_sid = index_sid;
  segment.body_sid = stream.body_sid;
  if (IsClip(stream, package)) {
    segment.edit_unit_byte_count = package.sound_bytes_per_edit_unit;
    segment.duration = package.duration;
    return segment.edit_unit_byte_count == 0 ? Bytes() : Finish(segment, package);
  }

  const Structure& structure = placement.structure();
  const EditUnits units = EditUnits::Of(structure, stream.body_sid, package.stereoscopic);
  const size_t slices = package.stereoscopic ? 0 : CountSlices(placement, units);
  const std::vector<EntryFlags> flags = KeepFlags(old_segments, units.count());
  const bool reordered = std::any_of(flags.begin(), flags.end(),
                                     [](const EntryFlags& entry) { return entry[0] != 0; });
  segment.slice_count = static_cast<uint8_t>(slices);
  for (size_t slice = 0; slice <= slices; ++slice) {
    const Ul& key = structure.keys[structure.packets[units.packets[slice]].key];
    const int8_t pos_table_index = reordered && IsPictureElement(key) ? -1 : 0;
    segment.deltas.push_back({pos_table_index, static_cast<uint8_t>(slice), 0});
  }

  Bytes table;
  const size_t per_segment = kMaxEntryBytes / NewSegment::EntrySize(slices);
  for (size_t first = 0; first < units.count(); first += per_segment) {
    segment.start_position = first;
    segment.duration = std::min(per_segment, units.count() - first);
    segment.entries.clear();
    for (size_t unit = first; unit < first + segment.duration; ++unit) {
      const uint32_t* const elements = &units.packets[units.starts[unit]];
      const uint64_t offset = placement.NewOffset(elements[0]);
      unit_starts[elements[0]] = true;
      Append(segment.entries, flags[unit]);
      AppendBigEndian(segment.entries, offset, 8);
      for (size_t slice = 1; slice <= slices; ++slice) {
        AppendBigEndian(segment.entries, placement.NewOffset(elements[slice]) - offset, 4);
      }
    }
    Append(table, Finish(segment, package));
  }
  return table;
}

}  // namespace reelfs::mxf
