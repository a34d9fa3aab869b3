#include "core/mxf/description.h"

#include "core/base/encoding.h"
#include "core/base/text.h"

namespace reelfs::mxf {
namespace {

using Coding = EssenceDescription::Coding;

constexpr Ul kAncillaryResourceId = MakeUl("060e2b340101010c0101151300000000");
constexpr Ul kMediaType = MakeUl("060e2b34010101070409020100000000");
constexpr Ul kNamespaceUri = MakeUl("060e2b34010101080102010501000000");
constexpr uint8_t kTimedTextResourceSubDescriptor = 0x65;
constexpr uint16_t kLinkedTrackId = 0x3006;
constexpr uint16_t kStoredWidth = 0x3203;

std::string TextOf(const MetadataSet& set, std::optional<uint16_t> item) {
  const ByteView stored = item ? set.Get(*item).value_or(ByteView()) : ByteView();
  const Bytes utf8 = ToUtf8<Bytes>(stored, {"UTF-16BE"}).value_or(Bytes());
  return std::string(Trim(AsText(utf8).substr(0, AsText(utf8).find('\0'))));
}

void NameCoding(EssenceDescription& essence) {
  const Ul& label = essence.container;
  const bool generic = label[8] == 0x0d && label[12] == 2;
  const bool sound = essence.kind == "sound";
  const std::map<int, std::pair<Coding, const char*>> mappings = {
      {0x01, sound ? std::pair(Coding::kOther, "AES3 (D-10)")
                   : std::pair(Coding::kMpeg2, "MPEG-2 (D-10)")},
      {0x02, {Coding::kOther, "DV"}},
      {0x04, sound ? std::pair(Coding::kOther, "MPEG audio") : std::pair(Coding::kMpeg2, "MPEG-2")},
      {0x05, {Coding::kOther, "uncompressed"}},
      {0x06, {Coding::kPcm, "PCM"}},
      {0x0c, {Coding::kJpeg2000, "JPEG 2000"}},
      {0x10, {Coding::kOther, "AVC"}},
      {0x11, {Coding::kOther, "VC-3"}},
      {0x13, label[14] == 1 ? std::pair(Coding::kTimedText, "timed text")
                            : std::pair(Coding::kOther, "auxiliary data")},
      {0x1c, {Coding::kOther, "ProRes"}},
      {0x1d, {Coding::kOther, "immersive audio bitstream"}}};
  const auto known = generic ? mappings.find(label[13]) : mappings.end();
  essence.coding = known != mappings.end() ? known->second.first : Coding::kOther;
  essence.coding_name = known != mappings.end() ? known->second.second : UlText(label);
  if (essence.coding == Coding::kTimedText) essence.kind = "subtitles";
}

EssenceDescription DescribeEssence(const HeaderMetadata& metadata, const MetadataSet& descriptor) {
  EssenceDescription essence;
  essence.kind = descriptor.Get(kStoredWidth)              ? "picture"
                 : descriptor.Get(tag::kAudioSamplingRate) ? "sound"
                                                           : "data";
  essence.container = descriptor.Id(tag::kEssenceContainer).value_or(Ul{});
  NameCoding(essence);
  const std::array<std::pair<const char*, uint16_t>, 6> numbers = {
      {{"width", kStoredWidth},
       {"height", 0x3202},
       {"component_depth", 0x3301},
       {"channels", 0x3d07},
       {"bits", 0x3d01},
       {"block_align", tag::kBlockAlign}}};
  for (const auto& [name, item] : numbers) {
    if (const std::optional<uint64_t> value = descriptor.Number(item))
      essence.parameters.emplace_back(name, *value);
  }
  if (const Rational rate = RationalOf(descriptor, tag::kAudioSamplingRate); rate.valid()) {
    essence.parameters.emplace_back("sampling_rate", rate.numerator / rate.denominator);
  }
  if (const Rational aspect = RationalOf(descriptor, 0x320e); aspect.valid()) {
    essence.parameters.emplace_back("aspect_ratio",
                                    fmt::format("{}:{}", aspect.numerator, aspect.denominator));
  }
  if (const std::string uri = TextOf(descriptor, metadata.TagOf(kNamespaceUri)); !uri.empty()) {
    essence.parameters.emplace_back("namespace", uri);
  }
  for (const Uuid& reference : FindFilePackage(metadata)->Batch(tag::kTracks)) {
    const MetadataSet* const track = metadata.Resolve(reference);
    if (track != nullptr && track->Number(tag::kTrackId) == descriptor.Number(kLinkedTrackId)) {
      essence.track_number = static_cast<uint32_t>(track->Number(tag::kTrackNumber).value_or(0));
    }
  }
  return essence;
}

Timecode ReadTimecode(const HeaderMetadata& metadata) {
  Timecode timecode;
  const Rational rate = timecode.edit_rate = FilePackage::Of(metadata).edit_rate;
  if (!rate.valid()) return timecode;
  // Sound may count its edit units in samples.
  const uint64_t rounded = (uint64_t{rate.numerator} + rate.denominator / 2) / rate.denominator;
  timecode.base = rounded >= 1 && rounded <= 300 ? static_cast<uint32_t>(rounded) : 24;
  const MetadataSet* const component = metadata.Find(SetKind::kTimecodeComponent);
  if (component != nullptr && component->Number(0x1502) == timecode.base) {
    timecode.start = component->Number(0x1501).value_or(0) & 0xffffffff;
    timecode.drop_frame = component->Number(0x1503).value_or(0) != 0 && timecode.base % 30 == 0;
  }
  return timecode;
}

}  // namespace

uint64_t EssenceDescription::Number(std::string_view name) const {
  for (const auto& [key, value] : parameters) {
    if (key == name && std::holds_alternative<uint64_t>(value)) return std::get<uint64_t>(value);
  }
  return 0;
}

std::string Timecode::At(uint64_t edit_unit) const {
  if (base == 0) return {};
  const bool samples = edit_rate.numerator / edit_rate.denominator > 300;
  uint64_t frame =
      start +
      (samples ? edit_unit * base / (edit_rate.numerator / edit_rate.denominator) : edit_unit);
  if (drop_frame) {
    // Numbers are skipped at each minute but every tenth.
    const uint64_t skipped = base / 15;
    const uint64_t minute = 60 * base - skipped;
    const uint64_t rest = frame % (10 * minute + skipped);
    frame += 9 * skipped * (frame / (10 * minute + skipped)) +
             (rest > skipped ? skipped * ((rest - skipped) / minute) : 0);
  }
  const uint64_t seconds = frame / base;
  return fmt::format("{:02}:{:02}:{:02}{}{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60,
                     drop_frame ? ';' : ':', frame % base);
}

Description Description::Of(const HeaderMetadata& metadata) {
  constexpr size_t kMaxListed = 256;
  Description description;
  const std::optional<uint16_t> id_tag = metadata.TagOf(kAncillaryResourceId);
  const std::optional<uint16_t> type_tag = metadata.TagOf(kMediaType);
  for (const MetadataSet& set : metadata.sets()) {
    if (set.kind() == SetKind::kIdentification) {
      description.writers.emplace_back(
          Trim(TextOf(set, 0x3c01) + " " + TextOf(set, 0x3c02) + " " + TextOf(set, 0x3c04)));
    } else if (set.kind() == SetKind{kTimedTextResourceSubDescriptor} && id_tag &&
               set.Id(*id_tag)) {
      description.resources.push_back(
          {*set.Id(*id_tag), TextOf(set, type_tag),
           static_cast<uint32_t>(set.Number(tag::kBodySid).value_or(0))});
    }
  }
  for (const MetadataSet* const descriptor : FindDescriptors(metadata)) {
    if (description.essence.size() < kMaxListed)
      description.essence.push_back(DescribeEssence(metadata, *descriptor));
  }
  description.timecode = ReadTimecode(metadata);
  description.stereoscopic = metadata.Find(SetKind::kStereoscopicPictureSubDescriptor) != nullptr;
  return description;
}

Description Description::Read(const View& view, const std::vector<Partition>& partitions) {
  KlvReader reader(view);
  for (auto partition = partitions.rbegin(); partition != partitions.rend(); ++partition) {
    if (!partition->has_whole_header()) continue;
    try {
      return Of(HeaderMetadata(reader, partition->header));
    } catch (const Malformed&) {
      // An earlier copy may do.
    }
  }
  return {};
}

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
