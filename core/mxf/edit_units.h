// Telling edit units apart by their keys alone, as is needed where no index can be trusted.
#pragma once

#include "core/mxf/structure.h"

namespace reelfs::mxf {

// An edit unit starts wherever the stream's first key comes again; for 3D, every second time.
struct EditUnits {
  std::vector<uint32_t> packets;  // The stream's essence, as positions in Structure::packets.
  std::vector<uint32_t> starts;   // Positions in `packets`, with one more for the end.

  static EditUnits Of(const Structure& structure, uint32_t body_sid, bool stereoscopic);

  size_t count() const { return starts.size() - 1; }
  // Nothing for a packet that is not the stream's essence.
  std::optional<uint64_t> UnitOf(size_t packet) const;
};

// The BodySID of the first essence container that holds anything, or 0.
uint32_t MainBodySid(const Structure& structure);

}  // namespace reelfs::mxf
