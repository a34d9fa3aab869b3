// The frames of a pcap or pcapng file.
#pragma once

#include <functional>

#include "core/io/view.h"

namespace reelfs::pep {

struct Frame {
  uint16_t link_type = 0;  // Of the interface that it came from, as capture files number them.
  ByteView bytes;          // As far as it was captured. Valid during the call.
  uint64_t offset = 0;     // Of those bytes in the file.
};

// Calls `each` in the order of the file. A capture that ends in mid-record, as when its writer was
// killed, gives what is whole. It is interruptible, and throws Error.
//
// libpcap cannot do this: it does not tell where a frame lies, and it refuses a file whose
// interfaces differ in link type or snap length.
void ForEachFrame(const View& capture, const std::function<void(const Frame&)>& each);

}  // namespace reelfs::pep
