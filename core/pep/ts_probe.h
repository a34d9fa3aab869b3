// Telling a wrong key from the start of a transport stream, since the cipher has no check value.
#pragma once

#include <set>

#include "core/pep/privacy_key.h"
#include "core/pep/ts_cipher.h"
#include "core/pep/ts_walker.h"

namespace reelfs::pep {

// The first data bytes of the first few PES packets of each stream, whose plaintext is known from
// the stream_type. Safe from any thread.
class TsProbe {
 public:
  // Reads 16 MiB at most. It is interruptible, and throws Error.
  explicit TsProbe(const View& stream);

  // Whether those bytes are plaintext already, as in an exported view.
  bool IsClear() const;
  // From the program map tables, by PID.
  const std::map<uint16_t, uint8_t>& stream_types() const { return stream_types_; }

  uint64_t memory_size() const {
    uint64_t size = sizeof *this + 64 * (stream_types_.size() + samples_.size());
    for (const auto& pid : samples_) size += sizeof(Sample) * pid.second.capacity();
    return size;
  }

  // The first of `candidates` that fits; with no stream of a known type, any does. Throws Error:
  // kWrongKey, also for a sub-stream index, or kUnsupported for a keystream that runs on across
  // packets.
  PrivacyKeys Choose(const Parameters& parameters,
                     const std::vector<PrivacyKeys>& candidates) const;

  // What its view cannot vouch for, in words.
  std::vector<std::string> Caveats() const;

 private:
  struct Sample {
    PidState state;
    std::array<uint8_t, 4> bytes{};
  };

  void ReadTable(const TsPacket& packet);
  // Of what the PID's samples must start with; 0 if that is not known.
  size_t KnownBits(uint16_t pid) const;
  bool Fits(Sample sample, TsCipher& cipher) const;
  size_t CountFits(uint16_t pid, const Parameters& parameters, const PrivacyKeys& keys) const;
  void CheckSubStreamIndex(uint16_t pid, const Parameters& parameters,
                           const PrivacyKeys& keys) const;

  std::string name_;
  std::vector<uint16_t> map_pids_;
  std::map<uint16_t, uint8_t> stream_types_;
  std::map<uint16_t, uint32_t>
      kinds_;  // The same, but for private streams that a descriptor names.
  std::map<uint16_t, uint16_t> shares_counters_;  // To another PID that has used some of the same.
  std::set<uint16_t> exempt_with_counters_;
  std::map<uint16_t, std::vector<Sample>> samples_;
  bool runs_on_ = false;
};

}  // namespace reelfs::pep
