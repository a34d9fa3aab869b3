#include "core/mxf/names.h"

#include <fmt/format.h>

#include <map>

namespace reelfs::mxf {

std::string OperationalPatternName(const Ul& label) {
  if (label[12] == 0x10) return "OP-Atom";
  if (label[12] < 1 || label[12] > 3 || label[13] < 1 || label[13] > 3) return UlText(label);
  return fmt::format("OP{}{}", label[12], static_cast<char>('a' + label[13] - 1));
}

std::string PacketName(const Ul& key) {
  static const std::map<int, const char*> sets = {{0x0f, "Sequence"},
                                                  {0x11, "Source Clip"},
                                                  {0x14, "Timecode Component"},
                                                  {0x18, "Content Storage"},
                                                  {0x23, "Essence Container Data"},
                                                  {0x27, "Picture Descriptor"},
                                                  {0x28, "CDCI Descriptor"},
                                                  {0x29, "RGBA Descriptor"},
                                                  {0x2f, "Preface"},
                                                  {0x30, "Identification"},
                                                  {0x36, "Material Package"},
                                                  {0x37, "Source Package"},
                                                  {0x39, "Event Track"},
                                                  {0x3a, "Static Track"},
                                                  {0x3b, "Timeline Track"},
                                                  {0x41, "DM Segment"},
                                                  {0x42, "Sound Descriptor"},
                                                  {0x43, "Data Descriptor"},
                                                  {0x44, "Multiple Descriptor"},
                                                  {0x47, "AES3 Descriptor"},
                                                  {0x48, "Wave Descriptor"},
                                                  {0x51, "MPEG Video Descriptor"},
                                                  {0x5a, "JPEG 2000 Sub-descriptor"},
                                                  {0x63, "Stereoscopic Picture Sub-descriptor"},
                                                  {0x64, "Timed Text Descriptor"},
                                                  {0x65, "Timed Text Resource Sub-descriptor"},
                                                  {0x6b, "Audio Channel Label"},
                                                  {0x6c, "Soundfield Group Label"}};
  if (const auto set = sets.find(static_cast<int>(KindOfSet(key))); set != sets.end())
    return set->second;
  if (IsPartitionPack(key)) {
    return std::string(key[13] == 2      ? "Header"
                       : key[13] == 4    ? "Footer"
                       : key[14] == 0x11 ? "Generic Stream"
                                         : "Body") +
           " Partition Pack";
  }
  if (IsFill(key)) return "Fill";
  if (Same(key, kPrimerPack)) return "Primer Pack";
  if (Same(key, kRandomIndexPack)) return "Random Index Pack";
  if (IsIndexSegment(key)) return "Index Table Segment";
  if (IsSystemItem(key)) return "System Item";
  if (IsPictureElement(key)) return "Picture Element";
  if (IsSoundElement(key)) return "Sound Element";
  if (BelongsInBody(key)) return key[10] == 5 ? "Generic Stream Data" : "Data Element";
  return IsLocalSet(key) ? "Metadata Set" : "Unknown";
}

}  // namespace reelfs::mxf
