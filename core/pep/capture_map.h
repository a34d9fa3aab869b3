// Where the stream that a capture carries lies in it. It needs no key and holds none.
#pragma once

#include "core/io/view.h"
#include "core/pep/parameters.h"

namespace reelfs::pep {

// Constant once made, and then safe from any thread.
class CaptureMap {
 public:
  // The media bytes of one datagram.
  struct Payload {
    uint64_t offset = 0;
    uint32_t sequence = 0;  // SRT's.
    uint16_t size = 0;
    uint16_t period = 0;  // One more than its place in periods(), or 0 if SRT left it clear.
  };

  // The packets that SRT sent under one key.
  struct Period {
    Range key_material;  // In the capture.
    uint8_t slot = 0;
  };

  // Reads the whole capture, and takes the largest flow, on the sidecar's port if any is. It is
  // interruptible, and throws Error.
  static CaptureMap Scan(const View& capture, const Parameters& parameters);

  Bytes Serialize() const;
  // Throws Malformed.
  static CaptureMap Deserialize(ByteView record);

  uint64_t size() const { return size_; }
  uint64_t memory_size() const {
    return sizeof(Payload) * payloads_.capacity() + sizeof(Period) * periods_.capacity() +
           sizeof(uint64_t) * starts_.capacity();
  }
  const std::vector<Payload>& payloads() const { return payloads_; }
  const std::vector<Period>& periods() const { return periods_; }
  // The payload that holds `offset` of the stream, and the offset at which it starts.
  std::pair<size_t, uint64_t> Find(uint64_t offset) const;

 private:
  CaptureMap(std::vector<Payload> payloads, std::vector<Period> periods);

  std::vector<Payload> payloads_;
  std::vector<Period> periods_;
  std::vector<uint64_t> starts_;  // Of every so many payloads.
  uint64_t size_ = 0;
};

}  // namespace reelfs::pep
