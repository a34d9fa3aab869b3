// One RTP packet (RFC 3550), and the counter that PEP puts in its header extension.
#pragma once

#include "core/pep/parameters.h"

namespace reelfs::pep {

struct RtpPacket {
  enum class Counter : uint8_t { kNone, kShort, kFull };

  // Nothing if it is malformed, or is RTCP.
  static std::optional<RtpPacket> Parse(ByteView bytes, const RtpFormat& format);

  bool marker = false;
  uint16_t sequence = 0;
  uint32_t timestamp = 0;
  uint32_t ssrc = 0;
  Counter counter = Counter::kNone;
  uint64_t ctr = 0;  // A Short header has only the low 24 bits.
  uint32_t key_version = 0;
  Range payload;  // Within the packet, without padding.
};

// Whether it is known how much of such a payload stays clear.
bool IsKnownEncoding(const RtpFormat& format);
// The size of the payload header, which is not encrypted. It is at most that of `payload`.
size_t ClearBytes(const RtpFormat& format, ByteView payload);
// Whether a decrypted payload is built as its format demands. Nothing if any bytes would do.
std::optional<bool> IsWellFormed(const RtpFormat& format, ByteView payload);
bool HasStructure(const RtpFormat& format);

}  // namespace reelfs::pep
