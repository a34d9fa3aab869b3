// SMPTE Universal Labels and local tags of ST 377-1 and the Generic Container.
#pragma once

#include "core/base/bytes.h"

namespace reelfs::mxf {

using Ul = std::array<uint8_t, 16>;

consteval Ul MakeUl(std::string_view hex) {
  Ul label{};
  if (!FromHex(hex, label)) throw "a label has 32 hex digits";
  return label;
}

// Compares the first `size` bytes but for byte 8, the registry version, which writers vary.
constexpr bool Same(const Ul& a, const Ul& b, size_t size = 16) {
  for (size_t i = size; i-- > 0;) {
    if (i != 7 && a[i] != b[i]) return false;
  }
  return true;
}

// "060e2b34.04010107.0d010301.020b0100".
std::string UlText(const Ul& label);

inline constexpr Ul kHeaderPartitionPack = MakeUl("060e2b34020501010d01020101020400");
inline constexpr Ul kPrimerPack = MakeUl("060e2b34020501010d01020101050100");
inline constexpr Ul kRandomIndexPack = MakeUl("060e2b34020501010d01020101110100");
inline constexpr Ul kIndexTableSegment = MakeUl("060e2b34025301010d01020101100100");
inline constexpr Ul kFillKey = MakeUl("060e2b34010101020301021001000000");
inline constexpr Ul kMultipleWrappings = MakeUl("060e2b34040101030d010301027f0100");

// Items with dynamic tags: of descriptors, and of multichannel audio labels (ST 377-4).
inline constexpr Ul kSubDescriptors = MakeUl("060e2b34010101090601010406100000");
inline constexpr Ul kMcaLabelDictionaryId = MakeUl("060e2b340101010e0103070101000000");
inline constexpr Ul kMcaTagSymbol = MakeUl("060e2b340101010e0103070102000000");
inline constexpr Ul kMcaChannelId = MakeUl("060e2b340101010e0103040a00000000");
inline constexpr Ul kSpokenLanguage = MakeUl("060e2b340101010d0301010203150000");

// The structural sets differ only in byte 15 of their keys.
enum class SetKind : uint8_t {
  kOther = 0,
  kSequence = 0x0f,
  kSourceClip = 0x11,
  kTimecodeComponent = 0x14,
  kContentStorage = 0x18,
  kEssenceContainerData = 0x23,
  kPreface = 0x2f,
  kIdentification = 0x30,
  kMaterialPackage = 0x36,
  kSourcePackage = 0x37,
  kStaticTrack = 0x3a,
  kTimelineTrack = 0x3b,
  kDmSegment = 0x41,
  kMultipleDescriptor = 0x44,
  kWaveAudioDescriptor = 0x48,
  kJpeg2000SubDescriptor = 0x5a,
  kStereoscopicPictureSubDescriptor = 0x63,
  kAudioChannelLabel = 0x6b,
  kSoundfieldGroupLabel = 0x6c,
  kAvcSubDescriptor = 0x6e,
};

SetKind KindOfSet(const Ul& key);
Ul KeyOfSet(SetKind kind);

namespace tag {
inline constexpr uint16_t kDataDefinition = 0x0201;
inline constexpr uint16_t kDuration = 0x0202;
inline constexpr uint16_t kStructuralComponents = 0x1001;
inline constexpr uint16_t kLinkedPackageUid = 0x2701;
inline constexpr uint16_t kSampleRate = 0x3001;
inline constexpr uint16_t kContainerDuration = 0x3002;
inline constexpr uint16_t kEssenceContainer = 0x3004;
inline constexpr uint16_t kFrameLayout = 0x320c;
inline constexpr uint16_t kHorizontalSubsampling = 0x3302;
inline constexpr uint16_t kEssenceContainers = 0x3b0a;
inline constexpr uint16_t kDmSchemes = 0x3b0b;
inline constexpr uint16_t kInstanceUid = 0x3c0a;
inline constexpr uint16_t kAudioSamplingRate = 0x3d03;
inline constexpr uint16_t kBlockAlign = 0x3d0a;
inline constexpr uint16_t kChannelAssignment = 0x3d32;
inline constexpr uint16_t kFileDescriptors = 0x3f01;
inline constexpr uint16_t kEditUnitByteCount = 0x3f05;
inline constexpr uint16_t kIndexSid = 0x3f06;
inline constexpr uint16_t kBodySid = 0x3f07;
inline constexpr uint16_t kSliceCount = 0x3f08;
inline constexpr uint16_t kDeltaEntryArray = 0x3f09;
inline constexpr uint16_t kIndexEntryArray = 0x3f0a;
inline constexpr uint16_t kIndexEditRate = 0x3f0b;
inline constexpr uint16_t kIndexStartPosition = 0x3f0c;
inline constexpr uint16_t kIndexDuration = 0x3f0d;
inline constexpr uint16_t kPosTableCount = 0x3f0e;
inline constexpr uint16_t kPackageUid = 0x4401;
inline constexpr uint16_t kTracks = 0x4403;
inline constexpr uint16_t kDescriptor = 0x4701;
inline constexpr uint16_t kTrackId = 0x4801;
inline constexpr uint16_t kSequence = 0x4803;
inline constexpr uint16_t kTrackNumber = 0x4804;
inline constexpr uint16_t kEditRate = 0x4b01;
inline constexpr uint16_t kDmFramework = 0x6101;
}  // namespace tag

inline bool IsFill(const Ul& key) { return Same(key, kFillKey); }
inline bool IsPartitionPack(const Ul& key) {
  return Same(key, kHeaderPartitionPack, 13) && key[13] >= 2 && key[13] <= 4;
}
// A set with 2-byte tags, whose lengths have 2 bytes (0x53) or are BER (0x13).
inline bool IsLocalSet(const Ul& key) { return key[4] == 2 && (key[5] == 0x53 || key[5] == 0x13); }
// As Same, whichever form of lengths the local set `key` has.
bool SameSet(Ul key, const Ul& set, size_t size = 16);
bool IsIndexSegment(const Ul& key);
// A Generic Container system item or element, or the data of a generic stream.
bool BelongsInBody(const Ul& key);
bool IsSystemItem(const Ul& key);
bool IsPictureElement(const Ul& key);
bool IsSoundElement(const Ul& key);
bool IsGenericStreamData(const Ul& key);

// Whether an essence container label is one of the known mappings and says "clip wrapped".
bool IsClipWrapped(const Ul& container);
bool IsTimedText(const Ul& container);

}  // namespace reelfs::mxf
