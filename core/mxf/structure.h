// Every packet of an MXF file, found by hopping from header to header.
#pragma once

#include <deque>
#include <functional>

#include "core/mxf/partition.h"
#include "core/mxf/resync.h"

namespace reelfs::mxf {

enum class Role : uint8_t {
  kFill,
  kCopied,
  kConverted,  // Stands in the output in another form, such as decrypted.
  kDropped,    // Damaged bytes, or whatever else the output does without.
};

// A packet in the body of a partition. A file can hold millions, so it is small.
struct BodyPacket {
  uint64_t offset = 0;
  int32_t resize = 0;  // How much a converted packet grows, within kMaxResize either way.
  uint16_t key = 0;    // Its key in the output, as a position in Structure::keys.
  Role role = Role::kCopied;

  bool has_data() const { return role == Role::kCopied || role == Role::kConverted; }
};

inline constexpr int64_t kMaxResize = (1 << 28) - 1;

struct Structure {
  uint64_t run_in = 0;
  std::vector<Partition> partitions;
  // Partition i has the packets from first_packet[i] up to first_packet[i + 1].
  std::vector<size_t> first_packet;
  std::deque<BodyPacket> packets;
  std::vector<Ul> keys;
  std::optional<Klv> random_index_pack;
  Range tail;  // Fill after the Random Index Pack.

  // Only from SurveyStructure. Each is also a dropped packet.
  std::vector<Gap> gaps;

  bool has_whole_footer() const;

  // Calls `visit` with the partition, the position and the bytes of each body packet.
  void ForEachPacket(const std::function<void(size_t, size_t, Range)>& visit) const;

  // The bytes of a packet of partition `partition`.
  Range RangeOf(size_t partition, size_t packet) const {
    const bool last = packet + 1 == first_packet[partition + 1];
    return {packets[packet].offset,
            last ? partitions[partition].body.end : packets[packet + 1].offset};
  }
};

// What a body packet becomes in the output.
struct Converted {
  Ul key{};
  uint64_t size = 0;  // Of the whole packet.
};

// Is asked about each body packet but fill, in order. Returns nothing for one that is copied.
using Converter = std::function<std::optional<Converted>(const Klv&, KlvReader&)>;

// Walks the whole file. Interruptible. Throws Error: kDamaged unless the file is whole packets
// from a header partition to a footer, and kUnsupported past a limit.
Structure ScanStructure(const View& view, uint64_t run_in, const Converter& convert);

// The same, but it goes on past damage, which it lists as gaps. It throws kDamaged only if the
// first partition pack cannot be read.
Structure SurveyStructure(const View& view, uint64_t run_in, const Converter& convert);

}  // namespace reelfs::mxf
