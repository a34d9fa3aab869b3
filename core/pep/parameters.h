// The Privacy Encryption Protocol's parameters, from the sidecar of a recording.
#pragma once

#include <map>

#include "core/base/bytes.h"

namespace reelfs::pep {

inline constexpr uint64_t kMaxSidecarSize = kMiB;
inline constexpr uint16_t kMaxSubStreamIndex = 1023;

// The protocol and the mode are a pair from the specification's tables.
struct Parameters {
  std::string sidecar;  // For messages.
  std::string protocol;
  std::string mode;
  uint64_t iv = 0;
  std::array<uint8_t, 16> key_generator{};
  uint32_t key_version = 0;
  std::array<uint8_t, 8> key_id{};
  std::optional<uint16_t> port;
  std::map<uint16_t, uint16_t> sub_stream_indexes;  // By PID. Others have 0.

  bool ecdh() const { return mode.starts_with("ECDH_"); }
  size_t key_size() const { return mode.find("AES-256") == std::string::npos ? 16 : 32; }
  bool versions_in_band() const { return protocol.ends_with("_KV"); }
  bool encrypts_pes() const { return protocol.starts_with("UDP"); }
  uint64_t IvOf(uint16_t pid) const {
    const auto found = sub_stream_indexes.find(pid);
    return iv + (found == sub_stream_indexes.end() ? 0 : found->second);
  }

  // Throws Error(kUnsupported), naming `recording`, unless its view can be made.
  void CheckSupported(const std::string& recording) const;
};

// Takes an SDP or IS-05 JSON. Nothing if it speaks of no encryption. Throws Error: kDamaged for a
// missing or malformed value, and kUnsupported for a protocol or mode that is not in the tables.
std::optional<Parameters> ParseSidecar(const std::string& name, ByteView stored);

}  // namespace reelfs::pep
