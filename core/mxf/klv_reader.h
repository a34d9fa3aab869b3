// Finding packets in a file while reading as little of it as possible.
#pragma once

#include "core/io/window.h"
#include "core/mxf/klv.h"

namespace reelfs::mxf {

// The size of the run-in (ST 377-1, 6.5), or nothing if `view` is not an MXF file.
std::optional<uint64_t> FindRunIn(const View& view);

// Throws Error(kUnsupported) once `count` is past kMaxPackets.
void CheckPacketCount(const View& view, uint64_t count);

// Reads a few bytes where packets are far apart, and growing stretches where they are close.
// For one thread; the view must outlive it. Interruptible.
class KlvReader {
 public:
  // Enough for the start of nearly any packet, and seldom more than one page of the disk.
  static constexpr uint64_t kHeadBytes = 160;

  explicit KlvReader(const View& view) : window_(view) {}

  const View& view() const { return window_.view(); }

  // The whole packet at `offset`. Throws Error(kDamaged) if there is none.
  Klv At(uint64_t offset);
  // The same, or nothing.
  std::optional<Klv> TryAt(uint64_t offset);

  // Says where header metadata lies, since keys need not be labels there. A reader that has passed
  // the partition pack and the Primer knows that by itself.
  void ExpectMetadata(Range range) { metadata_ = range; }

  // Reads nothing at or past `limit` from now on. In a view, a glance at a frame costs all of it.
  void StopAt(uint64_t limit) { limit_ = limit; }

  // Up to `size` bytes from `offset`, fewer at the end of the file. Valid until the next call.
  ByteView Peek(uint64_t offset, uint64_t size);

 private:
  // The key and length at `offset`, even if the value is cut short. Throws Malformed.
  Klv Header(uint64_t offset);

  Window window_;
  uint64_t limit_ = UINT64_MAX;
  uint64_t last_offset_ = 0;
  uint64_t ahead_ = kHeadBytes;
  uint64_t announced_ = 0;
  uint64_t header_byte_count_ = 0;  // Of the last partition pack.
  Range metadata_;
};

}  // namespace reelfs::mxf
