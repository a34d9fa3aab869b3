#include "core/pep/datagrams.h"

#include "core/base/byte_reader.h"
#include "core/pep/capture_file.h"

namespace reelfs::pep {
namespace {

constexpr uint16_t kIpv4 = 0x0800;
constexpr uint16_t kIpv6 = 0x86dd;
constexpr uint8_t kUdp = 17;

// As capture files number them.
enum class Link : uint16_t {
  kNull = 0,
  kEthernet = 1,
  kOldRaw = 12,
  kRaw = 101,
  kLoop = 108,
  kLinuxCooked = 113,
  kIpv4Only = 228,
  kIpv6Only = 229,
  kLinuxCooked2 = 276
};

// Returns whether what follows is IP, or nothing if the link type is not known. Throws Malformed.
std::optional<bool> SkipLinkHeader(Link link, ByteReader& frame) {
  uint16_t type = kIpv4;
  if (link == Link::kEthernet || link == Link::kLinuxCooked) {
    frame.Take(link == Link::kEthernet ? 12 : 14);
    // VLAN tags come first.
    while ((type = frame.U16()) == 0x8100 || type == 0x88a8) frame.Take(2);
  } else if (link == Link::kLinuxCooked2) {
    type = frame.U16();
    frame.Take(18);
  } else if (link == Link::kNull || link == Link::kLoop) {
    frame.Take(4);
  } else if (link != Link::kRaw && link != Link::kOldRaw && link != Link::kIpv4Only &&
             link != Link::kIpv6Only) {
    return std::nullopt;
  }
  return type == kIpv4 || type == kIpv6;
}

// Leaves `frame` at the payload. Throws Malformed.
std::optional<Datagram> ReadUdp(ByteReader& frame) {
  Datagram datagram;
  const uint8_t first = frame.U8();
  const bool v6 = first >> 4 == 6;
  if (!v6 && first >> 4 != 4) return std::nullopt;
  frame.Take(5);
  const uint16_t field = frame.U16();  // The next header, or the fragment offset.
  if (v6 ? field >> 8 != kUdp : (field & 0x1fff) != 0 || (frame.U32() >> 16 & 0xff) != kUdp)
    return std::nullopt;
  for (Endpoint* const end : {&datagram.source, &datagram.destination})
    end->address = ToArray<16>(frame.Take(v6 ? 16 : 4));
  if (!v6) frame.Take((first & 15U) * uint64_t{4} - 20);
  for (Endpoint* const end : {&datagram.source, &datagram.destination}) end->port = frame.U16();
  datagram.size = std::max<size_t>(frame.U16(), 8) - 8;
  frame.Take(2);
  return datagram;
}

}  // namespace

void ForEachDatagram(const View& capture, const std::function<void(const Datagram&)>& each) {
  std::optional<uint16_t> unknown_link;
  bool any = false;
  ForEachFrame(capture, [&](const Frame& frame) {
    ByteReader reader(frame.bytes);
    std::optional<Datagram> datagram;
    try {
      const std::optional<bool> is_ip = SkipLinkHeader(Link{frame.link_type}, reader);
      if (!is_ip) unknown_link = frame.link_type;
      if (is_ip == true) datagram = ReadUdp(reader);
    } catch (const Malformed&) {
      return;
    }
    if (!datagram) return;
    datagram->offset = frame.offset + reader.position();
    datagram->payload = reader.Take(std::min(datagram->size, reader.remaining()));
    any = true;
    each(*datagram);
  });
  // Beside an interface that has the traffic, another of any kind does no harm.
  if (unknown_link && !any) {
    Fail(Fault::kUnsupported,
         "{}: its link type {} is not known; capture from Ethernet, loopback or `any`",
         capture.name(), *unknown_link);
  }
}

}  // namespace reelfs::pep
