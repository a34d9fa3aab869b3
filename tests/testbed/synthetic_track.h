// Writes a synthetic Track File from scratch, encrypted or as its plaintext twin. It shares no
// layout code with the product, so the twin is an independent statement of the compact view.
#pragma once

#include <functional>

#include "tests/testbed/track_spec.h"

namespace reelfs::testbed {

enum class Form : uint8_t { kPlaintext, kEncrypted };

// Where things are in a written file.
struct Landmarks {
  uint64_t size = 0;
  std::vector<Range> elements;  // Whole packets, in file order.
  std::vector<uint64_t> partitions;
};

// Calls `write` with each stretch of bytes and its offset, in order; holes are skipped.
Landmarks WriteTrack(const TrackSpec& spec, Form form,
                     const std::function<void(uint64_t, ByteView)>& write);
// Throws Error(kSystem).
Landmarks WriteTrackFile(const TrackSpec& spec, Form form, const std::string& path);

struct TrackImage : Landmarks {
  Bytes bytes;
};
TrackImage BuildTrack(const TrackSpec& spec, Form form);

}  // namespace reelfs::testbed
