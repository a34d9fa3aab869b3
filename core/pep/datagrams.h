// The UDP datagrams of a capture in the pcap or pcapng format, through libpcap.
#pragma once

#include <functional>

#include "core/io/view.h"

namespace reelfs::pep {

enum class Transport : uint8_t { kTcp = 6, kUdp = 17 };

struct Endpoint {
  std::array<uint8_t, 16> address{};  // One of IPv4 is at the front.
  uint16_t port = 0;

  auto operator<=>(const Endpoint&) const = default;
};

// A UDP datagram or a TCP segment.
struct Datagram {
  Endpoint source;
  Endpoint destination;
  ByteView payload;         // As far as it was captured. Valid during the call.
  size_t size = 0;          // Of the payload as it was sent.
  uint64_t offset = 0;      // Of the payload in the capture.
  uint8_t header_size = 8;  // That of UDP or TCP, just before the payload.
  uint32_t tcp_sequence = 0;
  bool tcp_opens = false;  // SYN.

  // What the addresses and the protocol add to its checksum.
  uint16_t PseudoHeaderSum(Transport transport) const;
};

// Calls `each` in the order of capture. A capture that ends in mid-record, as when its writer was
// killed, gives what is whole. It is interruptible, and throws Error.
void ForEachDatagram(const View& capture, const std::function<void(const Datagram&)>& each,
                     Transport transport = Transport::kUdp);

// Makes the checksum of a header and its payload right. One of UDP that is zero means "none", and
// stays.
void CorrectChecksum(MutableBytes segment, Transport transport, uint16_t pseudo_header_sum);

}  // namespace reelfs::pep
