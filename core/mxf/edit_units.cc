#include "core/mxf/edit_units.h"

namespace reelfs::mxf {

EditUnits EditUnits::Of(const Structure& structure, uint32_t body_sid, bool stereoscopic) {
  EditUnits units;
  for (size_t partition = 0; partition < structure.partitions.size(); ++partition) {
    if (structure.partitions[partition].pack.body_sid != body_sid) continue;
    for (size_t i = structure.first_packet[partition]; i < structure.first_packet[partition + 1];
         ++i) {
      if (structure.packets[i].has_data()) units.packets.push_back(static_cast<uint32_t>(i));
    }
  }
  const auto key_of = [&](size_t i) { return structure.packets[units.packets[i]].key; };
  const bool eyes_share_key = stereoscopic && units.packets.size() > 1 && key_of(1) == key_of(0);
  size_t seen = 0;
  for (size_t i = 0; i < units.packets.size(); ++i) {
    if (key_of(i) != key_of(0)) continue;
    if (!eyes_share_key || seen++ % 2 == 0) units.starts.push_back(static_cast<uint32_t>(i));
  }
  units.starts.push_back(static_cast<uint32_t>(units.packets.size()));
  return units;
}

std::optional<uint64_t> EditUnits::UnitOf(size_t packet) const {
  const auto found = std::lower_bound(packets.begin(), packets.end(), packet);
  if (found == packets.end() || *found != packet) return std::nullopt;
  return std::upper_bound(starts.begin(), starts.end(), found - packets.begin()) - starts.begin() -
         1;
}

uint32_t MainBodySid(const Structure& structure) {
  for (const Partition& partition : structure.partitions) {
    if (partition.pack.body_sid != 0 && !partition.pack.generic_stream() && !partition.body.empty())
      return partition.pack.body_sid;
  }
  return 0;
}

}  // namespace reelfs::mxf
