// The fields of a transport stream packet (H.222.0) that privacy encryption depends on.
#pragma once

#include "core/base/bytes.h"

namespace reelfs::pep {

inline constexpr size_t kTsPacketSize = 188;
inline constexpr uint8_t kSyncByte = 0x47;
inline constexpr std::array<uint8_t, 3> kStartCode = {0, 0, 1};

// Points into the packet's bytes.
struct TsPacket {
  static constexpr size_t kFullHeaderSize = 12;
  static constexpr size_t kShortHeaderSize = 3;

  // `bytes` has kTsPacketSize. A malformed packet has no payload.
  explicit TsPacket(ByteView bytes)
      : pid(static_cast<uint16_t>((bytes[1] & 0x1f) << 8 | bytes[2])),
        unit_start((bytes[1] & 0x40) != 0),
        continuity(bytes[3] & 0x0f) {
    const bool adapted = (bytes[3] & 0x20) != 0;
    const size_t start = adapted ? 5 + size_t{bytes[4]} : 4;
    if ((bytes[3] & 0x10) == 0 || start > kTsPacketSize) return;
    payload = bytes.subspan(start);
    if (start < 7 || (bytes[5] & 0x02) == 0) return;
    // The private data follows the PCR, the OPCR and the splice countdown.
    const size_t at = 6U + ((bytes[5] & 0x10) != 0 ? 6U : 0U) + ((bytes[5] & 0x08) != 0 ? 6U : 0U) +
                      ((bytes[5] & 0x04) != 0 ? 1U : 0U);
    const size_t size = bytes[at];
    if (at + 1 + size <= start && (size == kFullHeaderSize || size == kShortHeaderSize))
      ctr_header = bytes.subspan(at + 1, size);
  }

  bool full() const { return ctr_header.size() == kFullHeaderSize; }
  uint32_t key_version() const { return static_cast<uint32_t>(LoadBigEndian(ctr_header.first(4))); }
  // For a Short header, the value with those 24 low bits that is nearest to `near`. The
  // specification's rule, always forwards, goes wrong on a repeated or reordered packet.
  uint64_t Ctr(uint64_t near) const {
    if (full()) return LoadBigEndian(ctr_header);
    constexpr uint64_t kHalf = 1 << 23;
    return near + ((LoadBigEndian(ctr_header) - near + kHalf) & (2 * kHalf - 1)) - kHalf;
  }

  uint16_t pid;
  bool unit_start;
  uint8_t continuity;
  ByteView ctr_header;  // CTR Full, CTR Short, or empty.
  ByteView payload;
};

// Whether packets start at the front of `bytes`, as far as the next few show.
inline bool InSync(ByteView bytes) {
  for (size_t at = 0; at < std::min(bytes.size(), 3 * kTsPacketSize); at += kTsPacketSize) {
    if (bytes[at] != kSyncByte) return false;
  }
  return true;
}

}  // namespace reelfs::pep
