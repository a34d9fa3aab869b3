#include "core/pep/datagrams.h"

#include <pcap/pcap.h>

#include <cstdio>

#include "core/base/byte_reader.h"
#include "core/base/log.h"
#include "core/base/owned.h"
#include "core/io/interrupt.h"
#include "core/io/window.h"

namespace reelfs::pep {
namespace {

constexpr uint16_t kIpv4 = 0x0800;
constexpr uint16_t kIpv6 = 0x86dd;
constexpr uint8_t kUdp = 17;

// A view as the stdio stream that libpcap reads. Exceptions must not pass through C.
struct Cookie {
  Window window;
  uint64_t position = 0;
  std::exception_ptr failure;

  static ssize_t Read(void* self, char* out, size_t size) {
    Cookie& cookie = *static_cast<Cookie*>(self);
    try {
      const Range range =
          Range{cookie.position, cookie.position + size}.Within({0, cookie.window.view().size()});
      if (!cookie.window.Holds(range)) ThrowIfInterrupted();
      const ByteView bytes = cookie.window.Get(range, kMiB);
      std::copy(bytes.begin(), bytes.end(), out);
      cookie.position += range.size();
      return static_cast<ssize_t>(range.size());
    } catch (...) {
      cookie.failure = std::current_exception();
      return -1;
    }
  }

  // Only to tell the position.
  static int Seek(void* self, off64_t* offset, int whence) {
    if (whence != SEEK_CUR || *offset != 0) return -1;
    *offset = static_cast<off64_t>(static_cast<Cookie*>(self)->position);
    return 0;
  }
};

// Returns false if what follows is not IP.
bool SkipLinkHeader(const std::string& name, int link_type, ByteReader& frame) {
  uint16_t type = kIpv4;
  if (link_type == DLT_EN10MB || link_type == DLT_LINUX_SLL) {
    frame.Take(link_type == DLT_EN10MB ? 12 : 14);
    // VLAN tags come first.
    while ((type = frame.U16()) == 0x8100 || type == 0x88a8) frame.Take(2);
  } else if (link_type == DLT_LINUX_SLL2) {
    type = frame.U16();
    frame.Take(18);
  } else if (link_type == DLT_NULL || link_type == DLT_LOOP) {
    frame.Take(4);
  } else if (link_type != DLT_RAW && link_type != DLT_IPV4 && link_type != DLT_IPV6) {
    Fail(Fault::kUnsupported,
         "{}: its link type {} is not known; capture from Ethernet, loopback or `any`", name,
         link_type);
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

// libpcap does not say where a frame lies, only where its record ends.
uint64_t OffsetOfFrame(Window& window, pcap_t* pcap, bool next_generation, ByteView frame) {
  const auto end = static_cast<uint64_t>(ftello(pcap_file(pcap)));
  std::vector<uint64_t> candidates = {end - frame.size()};
  if (next_generation) {
    uint32_t length = 0;
    std::memcpy(&length, window.Get({end - 4, end}, kMiB).data(), 4);
    if (pcap_is_swapped(pcap) == 1) length = __builtin_bswap32(length);
    candidates = {end - length + 28, end - length + 12};  // An enhanced or a simple packet block.
  }
  for (const uint64_t at : candidates) {
    if (at < end && frame.size() <= end - at &&
        Equal(window.Get({at, at + frame.size()}, kMiB), frame))
      return at;
  }
  Fail(Fault::kDamaged,
       "{}: the record that ends at offset {} is longer than the capture allows; repair it with "
       "`editcap`",
       window.view().name(), end);
}

}  // namespace

void ForEachDatagram(const View& capture, const std::function<void(const Datagram&)>& each) {
  Cookie cookie{Window(capture)};
  Owned<FILE, fclose> stream(
      fopencookie(&cookie, "r", {Cookie::Read, nullptr, Cookie::Seek, nullptr}));
  if (!stream) throw std::bad_alloc();
  std::array<char, PCAP_ERRBUF_SIZE> problem{};
  const Owned<pcap_t, pcap_close> pcap(pcap_fopen_offline(stream.get(), problem.data()));
  // On success libpcap owns it.
  FILE* const file = pcap ? stream.release() : nullptr;
  if (cookie.failure) std::rethrow_exception(cookie.failure);
  if (!pcap)
    Fail(Fault::kDamaged, "{}: not a pcap or pcapng capture ({}); restore it from another copy",
         capture.name(), problem.data());

  const bool next_generation = LoadBigEndian(capture.Read({0, 4})) == 0x0a0d0d0a;
  Window window(capture);
  pcap_pkthdr* header = nullptr;
  const uint8_t* data = nullptr;
  int result = 0;
  while ((result = pcap_next_ex(pcap.get(), &header, &data)) == 1) {
    const ByteView bytes(data, header->caplen);
    ByteReader frame(bytes);
    std::optional<Datagram> datagram;
    try {
      if (SkipLinkHeader(capture.name(), pcap_datalink(pcap.get()), frame))
        datagram = ReadUdp(frame);
    } catch (const Malformed&) {
      continue;
    }
    if (!datagram) continue;
    datagram->offset = OffsetOfFrame(window, pcap.get(), next_generation, bytes) + frame.position();
    datagram->payload = frame.Take(std::min(datagram->size, frame.remaining()));
    each(*datagram);
  }
  if (cookie.failure) std::rethrow_exception(cookie.failure);
  if (result == PCAP_ERROR_BREAK) return;
  if (feof(file) == 0) {
    Fail(Fault::kDamaged, "{}: is damaged near offset {} ({}); repair it with `editcap`",
         capture.name(), ftello(file), pcap_geterr(pcap.get()));
  }
  log::Warning("{}: its last record is cut short, and is left out", capture.name());
}

}  // namespace reelfs::pep
