// Goes through a transport stream, with no key, and says which bytes are under which counter.
#pragma once

#include "core/base/byte_reader.h"
#include "core/io/window.h"
#include "core/pep/ts_packet.h"

namespace reelfs::pep {

// What must be remembered of the packets of one PID.
struct PidState {
  enum class Counter : uint8_t { kUnknown, kKnown, kUnknowable };
  static constexpr uint16_t kInData = 0xffff;

  uint16_t pid = 0;
  Counter counter = Counter::kUnknown;
  uint8_t continuity = 0;
  uint64_t ctr = 0;          // Of the last packet.
  uint32_t key_version = 0;  // As labelled.
  uint8_t clear_size = 0;    // Of the last packet's payload.
  uint8_t slices = 0;        // That the last packet used.
  uint16_t header_seen = kInData;
  uint16_t header_size = 0;
  bool exempt = false;  // The PES packet's stream_id is one that is never encrypted.
  bool data_begun = true;
  // PES packets in a row, up to two, whose header was encrypted too.
  uint8_t hidden_headers = 0;
  // The ciphertext of the start code of such a packet, and its counter, which tell its true key.
  bool has_start_code = false;
  std::array<uint8_t, 3> start_code{};
  uint64_t start_ctr = 0;
};

// A place from which the walk can go on.
struct Checkpoint {
  uint64_t offset = 0;
  bool in_sync = false;
  std::vector<PidState> pids;

  void Serialize(Bytes& out) const;
  // Throws Malformed.
  static Checkpoint Deserialize(ByteReader& reader);
};

// For one thread. The stream must outlive it.
class TsWalker {
 public:
  // Valid until the next call of Next.
  struct Step {
    TsPacket packet;
    Range encrypted;                  // In the stream; empty if none is.
    const PidState* state = nullptr;  // Set if any is, and already updated.
    bool starts_data = false;         // They are the first encrypted bytes of their PES packet.
    bool overlaps = false;            // Their counter was partly used by the packet before.
  };

  TsWalker(const View& stream, Checkpoint from) : window_(stream), at_(std::move(from)) {}

  // The next packet that ends by `until`. Bytes between packets are passed over. It is
  // interruptible, and throws Error.
  std::optional<Step> Next(uint64_t until);
  const Checkpoint& checkpoint() const { return at_; }

 private:
  std::optional<TsPacket> NextPacket(uint64_t until);
  PidState* StateOf(const TsPacket& packet);
  void FollowCounter(const TsPacket& packet, PidState& state, bool follows) const;
  bool CountBackFromFullHeader(const TsPacket& packet, PidState& state) const;

  Window window_;
  Checkpoint at_;
};

}  // namespace reelfs::pep
