// Where each body packet lands once packets have changed size.
#pragma once

#include <map>

#include "core/mxf/structure.h"

namespace reelfs::mxf {

// The essence container or generic stream with one BodySID.
struct Stream {
  // One partition's share.
  struct Piece {
    size_t partition = 0;
    uint64_t old_offset = 0;
  };

  uint32_t body_sid = 0;
  std::vector<Piece> pieces;  // Only those that hold packets.
  uint64_t old_size = 0;
  uint64_t new_size = 0;
  uint64_t data_packets = 0;  // Those that are not fill.
  bool converted = false;     // Whether any of them changes.
  bool generic = false;
};

// The structure must outlive it.
class Placement {
 public:
  // `head_sizes` gives each partition's new size before its body, from which the KAG is counted.
  Placement(const Structure& structure, const std::vector<uint64_t>& head_sizes);

  const Structure& structure() const { return structure_; }
  const std::map<uint32_t, Stream>& streams() const { return streams_; }

  // A partition's body in its stream's new offsets.
  Range NewBody(size_t partition) const { return new_bodies_[partition]; }
  // A packet's new stream offsets, with the fill that now follows it. Empty if it is dropped.
  Range NewRange(size_t partition, size_t packet) const;
  uint64_t NewOffset(size_t packet) const { return new_offsets_[packet]; }

  struct Target {
    uint64_t new_offset = 0;
    std::optional<size_t> packet;  // Nothing at the end of the stream.
  };
  // What starts at an old stream offset. Returns nothing if that is inside a packet.
  std::optional<Target> Find(const Stream& stream, uint64_t old_offset) const;

 private:
  void Place(size_t partition, uint64_t head_size, Stream& stream);

  const Structure& structure_;
  std::map<uint32_t, Stream> streams_;
  std::vector<Range> new_bodies_;
  std::vector<uint64_t> new_offsets_;
};

}  // namespace reelfs::mxf
