// Key-Length-Value coding (ST 336) and the batches and local sets built on it.
#pragma once

#include "core/base/byte_reader.h"
#include "core/mxf/labels.h"

namespace reelfs::mxf {

inline constexpr uint64_t kMaxPackets = uint64_t{1} << 25;
// A key and a 4-byte length: the smallest fill that every reader takes.
inline constexpr uint64_t kMinFillSize = 20;

// Where one packet lies. Its value is not held.
struct Klv {
  Ul key{};
  uint64_t offset = 0;
  uint8_t length_size = 0;
  uint64_t length = 0;

  uint64_t value_offset() const { return offset + key.size() + length_size; }
  uint64_t end() const { return value_offset() + length; }
  uint64_t size() const { return end() - offset; }
  Range range() const { return {offset, end()}; }
  Range value() const { return {value_offset(), end()}; }
};

// Reads a length in any definite BER form. Throws Malformed.
uint64_t ReadBer(ByteReader& reader);
// Reads the key and length of a packet that starts at `offset`. Throws Malformed.
Klv ReadKlv(ByteReader& reader, uint64_t offset);
// The same within header metadata, where Avid writes keys that are not SMPTE labels. Only a key of
// zeros is refused.
Klv ReadMetadataKlv(ByteReader& reader, uint64_t offset);

// The size of the field that holds `length`: `wanted` bytes, or more if it does not fit.
size_t BerSize(uint64_t length, size_t wanted);
void AppendBer(Bytes& out, uint64_t length, size_t wanted);
// A key and a length.
Bytes KlvHeader(const Ul& key, uint64_t length, size_t length_size);
Bytes MakePacket(const Ul& key, ByteView value, size_t length_size = 4);

// The key and length of a fill packet of `size` bytes in all, which is at least kMinFillSize.
Bytes FillHeader(const Ul& key, uint64_t size);
// The smallest fill that brings `used` bytes to the KLV Alignment Grid, or 0 if none is needed.
uint64_t GridFill(uint64_t used, uint32_t kag);

// A batch or array of 16-byte labels or IDs. An empty value is an empty batch. Throws Malformed.
std::vector<Ul> ReadBatch(ByteView batch);
Bytes MakeBatch(const std::vector<Ul>& elements);

struct LocalItem {
  uint16_t tag = 0;
  ByteView value;
};

// The items of a local set, pointing into `value`. Throws Malformed.
std::vector<LocalItem> ReadLocalSet(const Ul& key, ByteView value);
// Throws Malformed if the item is too long for a set with that key.
void AppendLocalItem(Bytes& out, const Ul& key, const LocalItem& item);

struct Rational {
  uint32_t numerator = 0;
  uint32_t denominator = 0;

  static Rational Of(ByteView bytes);
  Bytes ToBytes() const;
  bool valid() const { return numerator != 0 && denominator != 0; }
};

}  // namespace reelfs::mxf
