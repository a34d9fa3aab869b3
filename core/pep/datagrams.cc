#include "core/pep/datagrams.h"

#include <endian.h>

#include "core/base/byte_reader.h"
#include "core/pep/capture_file.h"

namespace reelfs::pep {
namespace {

constexpr uint16_t kIpv4 = 0x0800;
constexpr uint16_t kIpv6 = 0x86dd;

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
std::optional<Datagram> ReadTransport(ByteReader& frame, Transport transport) {
  Datagram datagram;
  const size_t start = frame.position();
  const uint8_t first = frame.U8();
  const bool v6 = first >> 4 == 6;
  if (!v6 && first >> 4 != 4) return std::nullopt;
  const uint64_t ip_length = LoadBigEndian(frame.Take(5).subspan(v6 ? 3 : 1, 2));
  const uint16_t field = frame.U16();  // The next header, or the fragment offset.
  const auto wanted = static_cast<uint8_t>(transport);
  if (v6 ? field >> 8 != wanted : (field & 0x1fff) != 0 || (frame.U32() >> 16 & 0xff) != wanted)
    return std::nullopt;
  for (Endpoint* const end : {&datagram.source, &datagram.destination})
    end->address = ToArray<16>(frame.Take(v6 ? 16 : 4));
  if (!v6) frame.Take((first & 15U) * uint64_t{4} - 20);
  for (Endpoint* const end : {&datagram.source, &datagram.destination}) end->port = frame.U16();
  if (transport == Transport::kUdp) {
    datagram.size = std::max<size_t>(frame.U16(), 8) - 8;
    frame.Take(2);
    return datagram;
  }
  datagram.tcp_sequence = frame.U32();
  frame.Take(4);
  datagram.header_size = static_cast<uint8_t>((frame.U8() >> 4) * 4);
  datagram.tcp_opens = (frame.U8() & 0x02) != 0;
  if (datagram.header_size < 20) return std::nullopt;
  frame.Take(datagram.header_size - 14U);
  // A card that cuts segments up by itself may leave the length at zero.
  const size_t end =
      ip_length == 0 ? frame.position() + frame.remaining() : start + ip_length + (v6 ? 40 : 0);
  datagram.size = std::max(end, frame.position()) - frame.position();
  return datagram;
}

uint16_t Folded(uint64_t sum) {
  while (sum >> 16 != 0) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<uint16_t>(sum);
}

// The ones' complement sum of 16-bit words. It is the same in either byte order (RFC 1071).
uint16_t SumOfWords(ByteView bytes) {
  using Wide = uint64_t __attribute__((vector_size(16)));
  Wide sums{};
  const uint8_t* at = bytes.data();
  for (const uint8_t* const end = at + bytes.size() / 16 * 16; at != end; at += 16) {
    Wide words;
    std::memcpy(&words, at, sizeof words);
    sums += (words & 0xffffffff) + (words >> 32);
  }
  Wide rest{};
  std::memcpy(&rest, at, bytes.size() % 16);
  sums += (rest & 0xffffffff) + (rest >> 32);
  return be16toh(Folded(sums[0] + sums[1]));
}

}  // namespace

uint16_t Datagram::PseudoHeaderSum(Transport transport) const {
  return Folded(uint64_t{SumOfWords(source.address)} + SumOfWords(destination.address) +
                static_cast<uint8_t>(transport));
}

void CorrectChecksum(MutableBytes segment, Transport transport, uint16_t pseudo_header_sum) {
  const bool udp = transport == Transport::kUdp;
  const MutableBytes field = segment.subspan(udp ? 6 : 16, 2);
  if (udp && LoadBigEndian(field) == 0) return;
  StoreBigEndian(field, 0);
  const auto sum = static_cast<uint16_t>(
      ~Folded(uint64_t{pseudo_header_sum} + segment.size() + SumOfWords(segment)));
  StoreBigEndian(field, udp && sum == 0 ? 0xffff : sum);
}

void ForEachDatagram(const View& capture, const std::function<void(const Datagram&)>& each,
                     Transport transport) {
  std::optional<uint16_t> unknown_link;
  bool any = false;
  ForEachFrame(capture, [&](const Frame& frame) {
    ByteReader reader(frame.bytes);
    std::optional<Datagram> datagram;
    try {
      const std::optional<bool> is_ip = SkipLinkHeader(Link{frame.link_type}, reader);
      if (!is_ip) unknown_link = frame.link_type;
      if (is_ip == true) datagram = ReadTransport(reader, transport);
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
