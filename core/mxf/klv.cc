#include "core/mxf/klv.h"

#include <bit>

namespace reelfs::mxf {

uint64_t ReadBer(ByteReader& reader) {
  const uint8_t first = reader.U8();
  if (first < 0x80) return first;
  if (first == 0x80) throw Malformed("a length is left indefinite");
  uint64_t length = 0;
  for (const uint8_t byte : reader.Take(first & 0x7fU)) {
    // No file is this long, and sums of such lengths could wrap.
    if (length >> 54 != 0) throw Malformed("a length is impossibly large");
    length = length << 8 | byte;
  }
  return length;
}

Klv ReadKlv(ByteReader& reader, uint64_t offset) {
  if (!Same(ByteReader(reader).Array<16>(), kFillKey, 4))
    throw Malformed("it does not start with a KLV key");
  return ReadMetadataKlv(reader, offset);
}

Klv ReadMetadataKlv(ByteReader& reader, uint64_t offset) {
  Klv klv{reader.Array<16>(), offset};
  if (klv.key == Ul{}) throw Malformed("it does not start with a KLV key");
  const size_t start = reader.position();
  klv.length = ReadBer(reader);
  klv.length_size = static_cast<uint8_t>(reader.position() - start);
  return klv;
}

size_t BerSize(uint64_t length, size_t wanted) {
  if (wanted <= 1 && length < 0x80) return 1;
  return std::max<size_t>(wanted, 1 + (static_cast<size_t>(std::bit_width(length)) + 7) / 8);
}

void AppendBer(Bytes& out, uint64_t length, size_t wanted) {
  const size_t size = BerSize(length, wanted);
  out.push_back(static_cast<uint8_t>(size == 1 ? length : 0x7f + size));
  AppendBigEndian(out, length, size - 1);
}

Bytes KlvHeader(const Ul& key, uint64_t length, size_t length_size) {
  Bytes header;
  header.reserve(key.size() + 9);
  Append(header, key);
  AppendBer(header, length, length_size);
  return header;
}

Bytes MakePacket(const Ul& key, ByteView value, size_t length_size) {
  Bytes packet = KlvHeader(key, value.size(), length_size);
  Append(packet, value);
  return packet;
}

Bytes FillHeader(const Ul& key, uint64_t size) {
  const size_t length_size = size - kMinFillSize < (1U << 24) ? 4 : 9;
  return KlvHeader(key, size - key.size() - length_size, length_size);
}

uint64_t GridFill(uint64_t used, uint32_t kag) {
  if (kag <= 1 || used % kag == 0) return 0;
  uint64_t gap = kag - used % kag;
  while (gap < kMinFillSize) gap += kag;
  return gap;
}

std::vector<Ul> ReadBatch(ByteView batch) {
  if (batch.empty()) return {};
  ByteReader reader(batch);
  const uint32_t count = reader.U32();
  if (reader.U32() != sizeof(Ul) && count != 0) throw Malformed("a batch is not one of labels");
  std::vector<Ul> elements;
  for (uint32_t i = 0; i < count; ++i) elements.push_back(reader.Array<16>());
  return elements;
}

Bytes MakeBatch(const std::vector<Ul>& elements) {
  Bytes batch = BigEndian(elements.size(), 4);
  AppendBigEndian(batch, sizeof(Ul), 4);
  for (const Ul& element : elements) Append(batch, element);
  return batch;
}

std::vector<LocalItem> ReadLocalSet(const Ul& key, ByteView value) {
  std::vector<LocalItem> items;
  ByteReader reader(value);
  while (!reader.done()) {
    const uint16_t tag = reader.U16();
    uint64_t length = key[5] == 0x13 ? ReadBer(reader) : reader.U16();
    if (tag == tag::kIndexEntryArray && reader.remaining() > 0xffff) {
      // Some writers let the length of a long entry array overflow its two bytes.
      ByteReader array = reader;
      const uint64_t count = array.U32();
      const uint64_t whole = 8 + count * array.U32();
      if ((whole & 0xffff) == length && whole <= reader.remaining()) length = whole;
    }
    items.push_back({tag, reader.Take(length)});
  }
  return items;
}

void AppendLocalItem(Bytes& out, const Ul& key, const LocalItem& item) {
  AppendBigEndian(out, item.tag, 2);
  if (key[5] == 0x13) {
    AppendBer(out, item.value.size(), 1);
  } else {
    if (item.value.size() > 0xffff) throw Malformed("an item is too long for its set");
    AppendBigEndian(out, item.value.size(), 2);
  }
  Append(out, item.value);
}

Rational Rational::Of(ByteView bytes) {
  if (bytes.size() != 8) return {};
  ByteReader reader(bytes);
  const uint32_t numerator = reader.U32();
  return {numerator, reader.U32()};
}

Bytes Rational::ToBytes() const { return BigEndian(uint64_t{numerator} << 32 | denominator, 8); }

}  // namespace reelfs::mxf
