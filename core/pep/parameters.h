// The Privacy Encryption Protocol's parameters, from the sidecar of a recording.
#pragma once

#include <map>

#include "core/base/bytes.h"

namespace reelfs::pep {

inline constexpr uint64_t kMaxSidecarSize = kMiB;
inline constexpr uint16_t kMaxSubStreamIndex = 1023;

// What an SDP says of an RTP stream's content.
struct RtpFormat {
  std::string encoding;  // In lower case, such as "raw" or "l24". Empty if it is not said.
  uint32_t clock_rate = 0;
  uint32_t channels = 1;
  std::map<std::string, std::string> format_parameters;  // Names are in lower case.
  // The IDs of the header extension elements. 0 if they are not said, and so go by size.
  uint8_t full_id = 0;
  uint8_t short_id = 0;
  std::optional<uint16_t> clear_bytes;  // Of each payload, for an encoding that we do not know.
  bool over_hdcp = false;

  std::string Parameter(const std::string& name) const {
    return format_parameters.contains(name) ? format_parameters.at(name) : "";
  }
};

// The protocol and the mode are a pair from the specification's tables.
// NOLINTNEXTLINE(misc-no-recursion): the other media have none of their own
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
  std::optional<RtpFormat> rtp;                    // Set if the stream is RTP, whoever encrypts it.
  std::optional<std::array<uint8_t, 16>> address;  // The destination. One of IPv4 is at the front.
  std::vector<Parameters> other_media;             // The SDP's further RTP streams.

  bool ecdh() const { return mode.starts_with("ECDH_"); }
  size_t key_size() const { return mode.find("AES-256") == std::string::npos ? 16 : 32; }
  bool versions_in_band() const { return protocol.ends_with("_KV"); }
  bool encrypts_pes() const { return protocol.starts_with("UDP"); }
  bool is_usb() const { return protocol.starts_with("USB"); }
  bool has_tags() const { return mode.find("CMAC") != std::string::npos; }
  bool tags_cover_counter() const { return mode.ends_with("AAD"); }
  // Whether a capture of it is shown as a folder, and not as one transport stream.
  bool is_packets() const { return is_usb() || rtp.has_value(); }
  // This stream and the others.
  size_t media_count() const { return 1 + other_media.size(); }
  const Parameters& media(size_t index) const {
    return index == 0 ? *this : other_media.at(index - 1);
  }
  uint64_t IvOf(uint16_t pid) const {
    const auto found = sub_stream_indexes.find(pid);
    return iv + (found == sub_stream_indexes.end() ? 0 : found->second);
  }

  // Throws Error(kUnsupported), naming `recording`, unless it can be shown as a transport stream.
  void CheckSupported(const std::string& recording) const;
};

// Takes an SDP or IS-05 JSON. Nothing if it speaks of no encryption. Throws Error: kDamaged for a
// missing or malformed value, and kUnsupported for a protocol or mode that is not in the tables,
// or for too many streams.
std::optional<Parameters> ParseSidecar(const std::string& name, ByteView stored);

}  // namespace reelfs::pep
