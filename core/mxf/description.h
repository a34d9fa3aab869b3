// What header metadata says of a file, for people to read.
#pragma once

#include <variant>

#include "core/mxf/file_package.h"
#include "core/mxf/partition.h"
#include "core/mxf/timecode.h"

namespace reelfs::mxf {

// An item of UTF-16 text, as UTF-8. Empty if it is absent.
std::string TextOf(const MetadataSet& set, std::optional<uint16_t> item);

struct EssenceDescription {
  enum class Coding : uint8_t { kOther, kJpeg2000, kMpeg2, kPcm, kTimedText };

  std::string kind;  // "picture", "sound", "subtitles" or "data".
  Coding coding = Coding::kOther;
  std::string coding_name;
  Ul container{};
  uint32_t track_id = 0;
  uint32_t track_number = 0;  // The last four bytes of its packets' key, or 0.
  // By name, in a fixed order: "width", "channels" and so on.
  std::vector<std::pair<std::string, std::variant<uint64_t, std::string>>> parameters;
  // The items that say how to decode it, by their names in ST 2001-1, as an IMF playlist has them.
  std::map<std::string, std::string> items;
  std::optional<Uuid> resource_id;  // Of a timed text document.

  uint64_t Number(std::string_view name) const;
  // Whether `text` is the value of that item. True for an item that is not among `items`.
  bool Agrees(const std::string& item, std::string_view text) const;
};

// A font or picture that subtitles refer to, stored in a generic stream.
struct AncillaryResource {
  Uuid id{};
  std::string media_type;
  uint32_t body_sid = 0;
};

struct Description {
  std::vector<std::string> writers;  // The first wrote it; the others changed it.
  std::vector<EssenceDescription> essence;
  std::vector<AncillaryResource> resources;
  Timecode timecode;
  bool stereoscopic = false;
  // The edit units that are stored, which for a still picture is fewer than its track lasts. 0 if
  // that is not known.
  uint64_t duration = 0;

  // Throws Malformed.
  static Description Of(const HeaderMetadata& metadata);
  // From the last copy in `partitions` that can be read; empty if there is none.
  static Description Read(const View& view, const std::vector<Partition>& partitions);
};

}  // namespace reelfs::mxf
