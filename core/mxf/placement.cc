#include "core/mxf/placement.h"

namespace reelfs::mxf {

Placement::Placement(const Structure& structure, const std::vector<uint64_t>& head_sizes)
    : structure_(structure), new_offsets_(structure.packets.size()) {
  for (size_t i = 0; i < structure.partitions.size(); ++i) {
    const Partition& partition = structure.partitions[i];
    Stream& stream = streams_[partition.pack.body_sid];
    stream.body_sid = partition.pack.body_sid;
    stream.generic = stream.generic || partition.pack.generic_stream();
    if (!partition.body.empty()) stream.pieces.push_back({i, stream.old_size});
    stream.old_size += partition.body.size();
    Place(i, head_sizes[i], stream);
  }
}

void Placement::Place(size_t partition, uint64_t head_size, Stream& stream) {
  const uint32_t kag = structure_.partitions[partition].pack.kag_size;
  const uint64_t begin = stream.new_size;
  bool regridded = false;
  for (size_t i = structure_.first_packet[partition]; i < structure_.first_packet[partition + 1];
       ++i) {
    const BodyPacket& packet = structure_.packets[i];
    new_offsets_[i] = stream.new_size;
    if (packet.role == Role::kDropped || (packet.role == Role::kFill && regridded)) continue;
    stream.new_size +=
        structure_.RangeOf(partition, i).size() + static_cast<uint64_t>(int64_t{packet.resize});
    if (packet.role != Role::kFill) ++stream.data_packets;
    stream.converted = stream.converted || packet.role == Role::kConverted;
    regridded = packet.role == Role::kConverted && kag > 1;
    if (regridded) stream.new_size += GridFill(head_size + stream.new_size - begin, kag);
  }
  new_bodies_.push_back({begin, stream.new_size});
}

Range Placement::NewRange(size_t partition, size_t packet) const {
  const bool last = packet + 1 == structure_.first_packet[partition + 1];
  return {new_offsets_[packet], last ? new_bodies_[partition].end : new_offsets_[packet + 1]};
}

std::optional<Placement::Target> Placement::Find(const Stream& stream, uint64_t old_offset) const {
  if (old_offset == stream.old_size) return Target{stream.new_size, std::nullopt};
  if (old_offset > stream.old_size) return std::nullopt;
  const Stream::Piece& piece = *std::prev(std::upper_bound(
      stream.pieces.begin(), stream.pieces.end(), old_offset,
      [](uint64_t offset, const Stream::Piece& next) { return offset < next.old_offset; }));
  const uint64_t offset =
      structure_.partitions[piece.partition].body.begin + (old_offset - piece.old_offset);
  const auto& packets = structure_.packets;
  const auto found = std::lower_bound(
      packets.begin(), packets.end(), offset,
      [](const BodyPacket& packet, uint64_t wanted) { return packet.offset < wanted; });
  if (found == packets.end() || found->offset != offset) return std::nullopt;
  const auto index = static_cast<size_t>(found - packets.begin());
  return Target{new_offsets_[index], index};
}

}  // namespace reelfs::mxf
