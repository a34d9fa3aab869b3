// Where the messages of IPMX USB (TR-10-14) lie in a capture's TCP segments.
#pragma once

#include "core/pep/datagrams.h"

namespace reelfs::pep {

// It needs no key. Constant once made, and then safe from any thread.
struct UsbMap {
  static constexpr size_t kHeaderSize = 16;

  struct Segment {
    uint64_t offset = 0;    // Of its payload in the capture.
    uint64_t position = 0;  // Of that in its direction's stream.
    uint32_t size = 0;
    uint32_t direction = 0;
    uint8_t header_size = 0;
  };

  // One way of one connection.
  struct Direction {
    Endpoint source;
    Endpoint destination;
    std::vector<Segment> stream;  // In order, with no byte twice.
    std::vector<Range> messages;  // Those that are whole, as positions.
    uint64_t stray_bytes = 0;     // They are in no whole message, since bytes near them were lost.

    // All of `range` has been captured.
    Bytes Read(const View& capture, Range range) const;
    uint64_t OffsetOf(uint64_t position) const;
    // "10.0.0.1:5000 to 10.0.0.2:40000".
    std::string Name() const;
  };

  // Reads the whole capture. It is interruptible, and throws Error.
  static UsbMap Scan(const View& capture, const std::string& sidecar);
  uint64_t memory_size() const;

  std::vector<Direction> directions;
  std::vector<Segment> segments;  // In the order of the capture, with any repeats.
};

}  // namespace reelfs::pep
