// The UDP datagrams of a capture in the pcap or pcapng format, through libpcap.
#pragma once

#include <functional>

#include "core/io/view.h"

namespace reelfs::pep {

struct Endpoint {
  std::array<uint8_t, 16> address{};  // One of IPv4 is at the front.
  uint16_t port = 0;

  auto operator<=>(const Endpoint&) const = default;
};

struct Datagram {
  Endpoint source;
  Endpoint destination;
  ByteView payload;     // As far as it was captured. Valid during the call.
  size_t size = 0;      // Of the payload as it was sent.
  uint64_t offset = 0;  // Of the payload in the capture.
};

// Calls `each` in the order of capture. A capture that ends in mid-record, as when its writer was
// killed, gives what is whole. It is interruptible, and throws Error.
void ForEachDatagram(const View& capture, const std::function<void(const Datagram&)>& each);

}  // namespace reelfs::pep
