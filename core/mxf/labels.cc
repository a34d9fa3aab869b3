#include "core/mxf/labels.h"

namespace reelfs::mxf {
namespace {

constexpr Ul kStructuralSet = MakeUl("060e2b34025301010d01010101010000");

bool InGenericContainer(const Ul& label) {
  return label[8] == 0x0d && label[9] == 1 && label[10] == 3 && label[11] == 1;
}

}  // namespace

std::string UlText(const Ul& label) {
  std::string text = ToHex(label);
  for (const size_t at : {8U, 17U, 26U}) text.insert(at, 1, '.');
  return text;
}

bool SameSet(Ul key, const Ul& set, size_t size) {
  if (IsLocalSet(key)) key[5] = set[5];
  return Same(key, set, size);
}

SetKind KindOfSet(const Ul& key) {
  return SameSet(key, kStructuralSet, 14) ? SetKind{key[14]} : SetKind::kOther;
}

Ul KeyOfSet(SetKind kind) {
  Ul key = kStructuralSet;
  key[14] = static_cast<uint8_t>(kind);
  return key;
}

bool IsIndexSegment(const Ul& key) { return SameSet(key, kIndexTableSegment); }

bool BelongsInBody(const Ul& key) {
  const bool essence_dictionary = key[4] == 1 && key[5] == 2;

  return essence_dictionary || IsGenericStreamData(key) || InGenericContainer(key);
}

bool IsSystemItem(const Ul& key) {
  return InGenericContainer(key) && (key[12] == 0x04 || key[12] == 0x14);
}

bool IsPictureElement(const Ul& key) {
  return InGenericContainer(key) && (key[12] == 0x05 || key[12] == 0x15);
}

bool IsSoundElement(const Ul& key) {
  return InGenericContainer(key) && (key[12] == 0x06 || key[12] == 0x16);
}

bool IsGenericStreamData(const Ul& key) {
  return key[8] == 0x0d && key[9] == 1 && key[10] == 5 && key[11] == 9;
}

bool IsTimedText(const Ul& container) {
  return InGenericContainer(container) && container[12] == 2 && container[13] == 0x13 &&
         container[14] == 1;
}

bool IsClipWrapped(const Ul& container) {
  if (!InGenericContainer(container) || container[12] != 2) return false;
  switch (container[13]) {
    case 0x02:  // DV
    case 0x04:  // MPEG elementary stream
    case 0x05:  // Uncompressed picture
    case 0x10:  // AVC byte stream
      return container[15] == 2;
    case 0x06:  // Broadcast Wave and AES3
      return container[14] == 2 || container[14] == 4;
    case 0x0a:  // A-law
    case 0x0c:  // JPEG 2000
    case 0x11:  // VC-3
    case 0x1c:  // ProRes
      return container[14] == 2;
    case 0x1d:  // Immersive audio bitstream
      return container[14] == 1;
    default:
      return false;
  }
}

}  // namespace reelfs::mxf
