#include "core/pep/rtp_packet.h"

#include "core/pep/ts_packet.h"

namespace reelfs::pep {
namespace {

constexpr size_t kFullElement = 15;
constexpr size_t kShortElement = 3;

// RFC 8285. Other elements may stand beside ours.
void FindCounter(ByteView block, bool one_byte_headers, const RtpFormat& format,
                 RtpPacket& packet) {
  for (size_t at = 0; at < block.size();) {
    const uint8_t id = one_byte_headers ? block[at] >> 4 : block[at];
    if (block[at++] == 0) continue;
    if (one_byte_headers ? id == 15 : at == block.size()) return;
    const size_t size = one_byte_headers ? (block[at - 1] & 15U) + 1 : block[at++];
    if (size > block.size() - at) return;
    const ByteView data = block.subspan(at, size);
    at += size;
    if (size == kFullElement && (format.full_id == 0 || id == format.full_id)) {
      packet.counter = RtpPacket::Counter::kFull;
      packet.key_version = static_cast<uint32_t>(LoadBigEndian(data.subspan(3, 4)));
      packet.ctr = LoadBigEndian(data.last(8));
      return;
    }
    if (size == kShortElement && (format.short_id == 0 || id == format.short_id) &&
        packet.counter == RtpPacket::Counter::kNone) {
      packet.counter = RtpPacket::Counter::kShort;
      packet.ctr = LoadBigEndian(data);
    }
  }
}

std::optional<size_t> FixedClearBytes(const RtpFormat& format) {
  if (format.clear_bytes) return *format.clear_bytes;
  static const std::map<std::string, size_t> sizes = {
      {"jxsv", 4}, {"h264", 1},  {"h265", 2}, {"smpte291", 8}, {"mp4a-latm", 0},
      {"mp2t", 0}, {"am824", 0}, {"l16", 0},  {"l24", 0}};
  const auto found = sizes.find(format.encoding);
  return found == sizes.end() ? std::nullopt : std::optional(found->second);
}

// Each NAL unit follows its 16-bit size.
bool IsAggregation(ByteView units) {
  while (units.size() > 2 && LoadBigEndian(units.first(2)) <= units.size() - 2)
    units = units.subspan(2 + LoadBigEndian(units.first(2)));
  return units.empty();
}

std::optional<bool> IsWellFormedNal(ByteView payload, bool h265) {
  const size_t header = h265 ? 2 : 1;
  if (payload.size() <= header) return std::nullopt;
  const unsigned type = h265 ? payload[0] >> 1 & 63U : payload[0] & 31U;
  const uint8_t next = payload[header];
  const bool whole_fragment = (next & 0xc0) == 0xc0;
  if (type == (h265 ? 48 : 24)) return IsAggregation(payload.subspan(header));
  // What is sent in fragments is a slice, supplemental information or filler.
  if (h265 && type == 49)
    return !whole_fragment && ((next & 63) <= 9 || ((next & 63) >= 16 && (next & 63) <= 21) ||
                               ((next & 63) >= 38 && (next & 63) <= 40));
  if (!h265 && type == 28) return !whole_fragment && (next & 63) >= 1 && (next & 63) <= 12;
  // A video parameter set has 16 reserved ones; a sequence parameter set starts with its profile.
  if (h265 && type == 32 && payload.size() > 5)
    return LoadBigEndian(payload.subspan(4, 2)) == 0xffff;
  constexpr std::array<uint8_t, 8> kProfiles = {44, 66, 77, 88, 100, 110, 122, 244};
  if (!h265 && type == 7) return std::count(kProfiles.begin(), kProfiles.end(), next) > 0;
  return std::nullopt;
}

}  // namespace

std::optional<RtpPacket> RtpPacket::Parse(ByteView bytes, const RtpFormat& format) {
  if (bytes.size() < 12 || bytes[0] >> 6 != 2 || (bytes[1] >= 200 && bytes[1] <= 207))
    return std::nullopt;
  const auto field = [&](size_t at, size_t size) { return LoadBigEndian(bytes.subspan(at, size)); };
  RtpPacket packet{bytes[1] >= 0x80, static_cast<uint16_t>(field(2, 2)),
                   static_cast<uint32_t>(field(4, 4)), static_cast<uint32_t>(field(8, 4))};
  size_t at = 12 + 4 * (bytes[0] & 15U);
  if ((bytes[0] & 0x10) != 0) {
    if (at + 4 > bytes.size() || at + 4 + 4 * field(at + 2, 2) > bytes.size()) return std::nullopt;
    const ByteView block = bytes.subspan(at + 4, 4 * field(at + 2, 2));
    if (field(at, 2) == 0xbede || field(at, 2) >> 4 == 0x100)
      FindCounter(block, field(at, 2) == 0xbede, format, packet);
    at += 4 + block.size();
  }
  const size_t padding = (bytes[0] & 0x20) != 0 ? bytes.back() : 0;
  if (at + padding > bytes.size()) return std::nullopt;
  packet.payload = {at, bytes.size() - padding};
  return packet;
}

bool IsKnownEncoding(const RtpFormat& format) {
  return FixedClearBytes(format) || format.encoding == "raw" || format.encoding == "mpeg4-generic";
}

size_t ClearBytes(const RtpFormat& format, ByteView payload) {
  size_t size = 2;
  if (!format.clear_bytes && format.encoding == "raw") {
    // Each line header says whether another follows.
    do size += 6;
    while (size <= payload.size() && payload[size - 2] >= 0x80);
  } else if (const std::optional<size_t> fixed = FixedClearBytes(format)) {
    size = *fixed;
  } else if (payload.size() >= 2) {
    size += (LoadBigEndian(payload.first(2)) + 7) / 8;
  }
  return std::min(size, payload.size());
}

bool HasStructure(const RtpFormat& format) {
  return format.encoding == "h264" || format.encoding == "h265" || format.encoding == "mp2t" ||
         format.encoding == "jxsv";
}

std::optional<bool> IsWellFormed(const RtpFormat& format, ByteView payload) {
  if (format.encoding == "h264" || format.encoding == "h265")
    return IsWellFormedNal(payload, format.encoding == "h265");
  if (format.encoding == "mp2t" && !payload.empty()) return InSync(payload);
  if (format.encoding != "jxsv" || payload.size() < 12) return std::nullopt;
  // The first packet of a unit starts with a box or with a marker (RFC 9134, 4.3).
  const uint64_t header = LoadBigEndian(payload.first(4));
  const bool by_slices = (header & 0x40000000) != 0;
  if ((header & (by_slices ? 0x7ff : 0x3fffff)) != 0) return std::nullopt;
  const uint64_t marker = LoadBigEndian(payload.subspan(4, 2));
  return marker == 0xff10 || marker == 0xff20 ||
         (marker == 0 && payload[8] >= 'a' && payload[8] <= 'z');
}

}  // namespace reelfs::pep
