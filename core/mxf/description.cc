#include "core/mxf/description.h"

#include <numeric>

#include "core/base/encoding.h"
#include "core/base/text.h"

namespace reelfs::mxf {
namespace {

using Coding = EssenceDescription::Coding;

constexpr Ul kAncillaryResourceId = MakeUl("060e2b340101010c0101151300000000");
constexpr Ul kResourceId = MakeUl("060e2b340101010c0101151200000000");
constexpr Ul kMediaType = MakeUl("060e2b34010101070409020100000000");
constexpr Ul kNamespaceUri = MakeUl("060e2b34010101080102010501000000");
constexpr std::string_view kUlScheme = "urn:smpte:ul:";
constexpr uint8_t kTimedTextResourceSubDescriptor = 0x65;
constexpr uint16_t kLinkedTrackId = 0x3006;
constexpr uint16_t kStoredWidth = 0x3203;
constexpr uint16_t kStoredHeight = 0x3202;
constexpr uint16_t kSampledWidth = 0x3205;
constexpr uint16_t kSampledHeight = 0x3204;
constexpr uint16_t kAspectRatio = 0x320e;
constexpr uint16_t kComponentDepth = 0x3301;
constexpr uint16_t kCompanyName = 0x3c01;
constexpr uint16_t kProductName = 0x3c02;
constexpr uint16_t kVersionString = 0x3c04;
constexpr uint16_t kQuantizationBits = 0x3d01;
constexpr uint16_t kChannelCount = 0x3d07;

// Dolby's containers are not in the Generic Container's part of the register.
std::string NameOtherContainer(const Ul& label) {
  const std::array<std::pair<Ul, const char*>, 3> names = {
      {{MakeUl("060e2b34040101050e09060500000000"), "Dolby Atmos"},
       {MakeUl("060e2b34040101050e09060701010101"), "Dolby Vision metadata"},
       {MakeUl("060e2b34040101050e09060701010103"), "ISXD"}}};
  for (const auto& [known, name] : names) {
    if (Same(label, known)) return name;
  }
  return UlText(label);
}

// That of a whole frame, without the lines that only pad it for the coder.
void AddPictureSize(const MetadataSet& descriptor, EssenceDescription& essence) {
  constexpr uint64_t kSeparateFields = 1;
  constexpr uint64_t kSegmentedFrame = 4;
  const auto add = [&](const char* name, uint16_t stored_tag, uint16_t sampled_tag,
                       uint64_t fields) {
    const std::optional<uint64_t> stored = descriptor.Number(stored_tag);
    const uint64_t sampled = descriptor.Number(sampled_tag).value_or(0);
    if (stored)
      essence.parameters.emplace_back(
          name, fields * (sampled != 0 ? std::min(sampled, *stored) : *stored));
  };
  const uint64_t layout = descriptor.Number(tag::kFrameLayout).value_or(0);
  add("width", kStoredWidth, kSampledWidth, 1);
  add("height", kStoredHeight, kSampledHeight,
      layout == kSeparateFields || layout == kSegmentedFrame ? 2 : 1);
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
      {0x19, {Coding::kOther, "ACES"}},
      {0x1c, {Coding::kOther, "ProRes"}},
      {0x1d, {Coding::kOther, "immersive audio bitstream"}},
      {0x23, {Coding::kOther, "FFV1"}},
      {0x25, {Coding::kOther, "S-ADM"}}};
  const auto known = generic ? mappings.find(label[13]) : mappings.end();
  essence.coding = known != mappings.end() ? known->second.first : Coding::kOther;
  essence.coding_name = known != mappings.end() ? known->second.second : NameOtherContainer(label);
  if (essence.coding == Coding::kTimedText) essence.kind = "subtitles";
}

std::map<std::string, std::string> RegisteredItems(const MetadataSet& descriptor) {
  using Names = std::map<uint16_t, const char*>;
  static const Names numbers = {{0x3002, "EssenceLength"},
                                {kStoredHeight, "StoredHeight"},
                                {kStoredWidth, "StoredWidth"},
                                {kSampledHeight, "SampledHeight"},
                                {kSampledWidth, "SampledWidth"},
                                {0x3208, "DisplayHeight"},
                                {0x3209, "DisplayWidth"},
                                {kComponentDepth, "ComponentDepth"},
                                {0x3302, "HorizontalSubsampling"},
                                {0x3308, "VerticalSubsampling"},
                                {0x3406, "ComponentMaxRef"},
                                {0x3407, "ComponentMinRef"},
                                {kQuantizationBits, "QuantizationBits"},
                                {kChannelCount, "ChannelCount"},
                                {0x3d09, "AverageBytesPerSecond"},
                                {tag::kBlockAlign, "BlockAlign"}};
  static const Names rationals = {{0x3001, "SampleRate"},
                                  {kAspectRatio, "ImageAspectRatio"},
                                  {tag::kAudioSamplingRate, "AudioSampleRate"}};
  static const Names labels = {{tag::kEssenceContainer, "ContainerFormat"},
                               {0x3201, "PictureCompression"},
                               {0x3210, "TransferCharacteristic"},
                               {0x3219, "ColorPrimaries"},
                               {0x321a, "CodingEquations"}};
  std::map<std::string, std::string> items;
  for (const auto& [item, name] : numbers) {
    if (const std::optional<uint64_t> value = descriptor.Number(item))
      items[name] = std::to_string(*value);
  }
  for (const auto& [item, name] : rationals) {
    if (const Rational value = RationalOf(descriptor, item); value.valid())
      items[name] = fmt::format("{}/{}", value.numerator, value.denominator);
  }
  for (const auto& [item, name] : labels) {
    if (const std::optional<Ul> value = descriptor.Id(item))
      items[name] = std::string(kUlScheme) + UlText(*value);
  }
  return items;
}

std::optional<Ul> ParseLabel(std::string_view text) {
  std::string hex = ToLower(text);
  if (!hex.starts_with(kUlScheme)) return std::nullopt;
  std::erase(hex, '.');
  Ul label{};
  return FromHex(hex.substr(kUlScheme.size()), label) ? std::optional(label) : std::nullopt;
}

// A whole number, or "24000/1001", in its lowest terms.
std::optional<std::pair<uint64_t, uint64_t>> ParseFraction(std::string_view text) {
  const std::vector<std::string_view> parts = Split(text, "/");
  const std::optional<uint64_t> above = ParseUnsigned(parts[0]);
  const uint64_t below = parts.size() == 2 ? ParseUnsigned(parts[1]).value_or(0) : 1;
  if (!above || below == 0 || parts.size() > 2) return std::nullopt;
  const uint64_t common = std::gcd(*above, below);
  return std::pair(*above / common, below / common);
}

EssenceDescription DescribeEssence(const HeaderMetadata& metadata, const MetadataSet& descriptor) {
  EssenceDescription essence;
  essence.kind = descriptor.Get(kStoredWidth)              ? "picture"
                 : descriptor.Get(tag::kAudioSamplingRate) ? "sound"
                                                           : "data";
  essence.container = descriptor.Id(tag::kEssenceContainer).value_or(Ul{});
  essence.items = RegisteredItems(descriptor);
  if (const std::optional<uint16_t> item = metadata.TagOf(kResourceId))
    essence.resource_id = descriptor.Id(*item);
  NameCoding(essence);
  AddPictureSize(descriptor, essence);
  const std::array<std::pair<const char*, uint16_t>, 4> numbers = {
      {{"component_depth", kComponentDepth},
       {"channels", kChannelCount},
       {"bits", kQuantizationBits},
       {"block_align", tag::kBlockAlign}}};
  for (const auto& [name, item] : numbers) {
    if (const std::optional<uint64_t> value = descriptor.Number(item))
      essence.parameters.emplace_back(name, *value);
  }
  if (const Rational rate = RationalOf(descriptor, tag::kAudioSamplingRate); rate.valid()) {
    essence.parameters.emplace_back("sampling_rate", rate.numerator / rate.denominator);
  }
  if (const Rational aspect = RationalOf(descriptor, kAspectRatio); aspect.valid()) {
    essence.parameters.emplace_back("aspect_ratio",
                                    fmt::format("{}:{}", aspect.numerator, aspect.denominator));
  }
  if (const std::string uri = TextOf(descriptor, metadata.TagOf(kNamespaceUri)); !uri.empty()) {
    essence.parameters.emplace_back("namespace", uri);
  }
  for (const Uuid& reference : FindFilePackage(metadata)->Batch(tag::kTracks)) {
    const MetadataSet* const track = metadata.Resolve(reference);
    if (track != nullptr && track->Number(tag::kTrackId) == descriptor.Number(kLinkedTrackId)) {
      essence.track_id = static_cast<uint32_t>(track->Number(tag::kTrackId).value_or(0));
      essence.track_number = static_cast<uint32_t>(track->Number(tag::kTrackNumber).value_or(0));
    }
  }
  return essence;
}

uint64_t StoredDuration(const HeaderMetadata& metadata) {
  constexpr uint16_t kSampleRate = 0x3001;
  constexpr uint16_t kContainerDuration = 0x3002;
  const FilePackage package = FilePackage::Of(metadata);
  const std::vector<const MetadataSet*> descriptors = FindDescriptors(metadata);
  const bool is_still =
      descriptors.size() == 1 && descriptors[0]->Number(kContainerDuration) == 1 &&
      RationalOf(*descriptors[0], kSampleRate).ToBytes() == package.edit_rate.ToBytes();
  return is_still ? 1 : package.duration;
}

}  // namespace

std::string TextOf(const MetadataSet& set, std::optional<uint16_t> item) {
  const ByteView stored = item ? set.Get(*item).value_or(ByteView()) : ByteView();
  const Bytes utf8 = ToUtf8<Bytes>(stored, {"UTF-16BE"}).value_or(Bytes());
  return std::string(Trim(AsText(utf8).substr(0, AsText(utf8).find('\0'))));
}

uint64_t EssenceDescription::Number(std::string_view name) const {
  for (const auto& [key, value] : parameters) {
    if (key == name && std::holds_alternative<uint64_t>(value)) return std::get<uint64_t>(value);
  }
  return 0;
}

bool EssenceDescription::Agrees(const std::string& item, std::string_view text) const {
  const auto own = items.find(item);
  if (own == items.end()) return true;
  if (const std::optional<Ul> label = ParseLabel(own->second)) {
    const std::optional<Ul> given = ParseLabel(text);
    return given && Same(*label, *given);
  }
  return ParseFraction(own->second) == ParseFraction(text);
}

Description Description::Of(const HeaderMetadata& metadata) {
  constexpr size_t kMaxListed = 256;
  Description description;
  const std::optional<uint16_t> id_tag = metadata.TagOf(kAncillaryResourceId);
  const std::optional<uint16_t> type_tag = metadata.TagOf(kMediaType);
  for (const MetadataSet& set : metadata.sets()) {
    if (set.kind() == SetKind::kIdentification) {
      description.writers.emplace_back(Trim(TextOf(set, kCompanyName) + " " +
                                            TextOf(set, kProductName) + " " +
                                            TextOf(set, kVersionString)));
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
  description.timecode = Timecode::Of(metadata);
  description.duration = StoredDuration(metadata);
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

}  // namespace reelfs::mxf
