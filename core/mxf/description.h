// What header metadata says of a file, for people to read.
#pragma once

#include <variant>

#include "core/mxf/file_package.h"
#include "core/mxf/partition.h"

namespace reelfs::mxf {

struct EssenceDescription {
  enum class Coding : uint8_t { kOther, kJpeg2000, kMpeg2, kPcm, kTimedText };

  std::string kind;  // "picture", "sound", "subtitles" or "data".
  Coding coding = Coding::kOther;
  std::string coding_name;
  Ul container{};
  uint32_t track_number = 0;  // The last four bytes of its packets' key, or 0.
  // By name, in a fixed order: "width", "channels" and so on.
  std::vector<std::pair<std::string, std::variant<uint64_t, std::string>>> parameters;

  uint64_t Number(std::string_view name) const;
};

// A font or picture that subtitles refer to, stored in a generic stream.
struct AncillaryResource {
  Uuid id{};
  std::string media_type;
  uint32_t body_sid = 0;
};

struct Timecode {
  uint64_t start = 0;
  uint32_t base = 0;  // Frames a second, rounded.
  bool drop_frame = false;
  Rational edit_rate;

  // "01:00:00:12" for an edit unit counted from 0. Empty if there is no edit rate.
  std::string At(uint64_t edit_unit) const;
};

struct Description {
  std::vector<std::string> writers;  // The first wrote it; the others changed it.
  std::vector<EssenceDescription> essence;
  std::vector<AncillaryResource> resources;
  Timecode timecode;
  bool stereoscopic = false;

  // Throws Malformed.
  static Description Of(const HeaderMetadata& metadata);
  // From the last copy in `partitions` that can be read; empty if there is none.
  static Description Read(const View& view, const std::vector<Partition>& partitions);
};

// "OP-Atom", "OP1a" and so on.
std::string OperationalPatternName(const Ul& label);
// "Preface", "Picture Element" and so on, or "Unknown".
std::string PacketName(const Ul& key);

}  // namespace reelfs::mxf
