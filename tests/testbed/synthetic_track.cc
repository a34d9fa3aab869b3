#include "tests/testbed/synthetic_track.h"

#include <fcntl.h>

#include "core/crypto/batch_hash.h"
#include "core/io/output_file.h"
#include "core/track/mic.h"
#include "tests/testbed/synthetic_metadata.h"

namespace reelfs::testbed {
namespace {

using Index = TrackSpec::Index;
using Mic = TrackSpec::Mic;
using Sink = std::function<void(uint64_t, ByteView)>;

constexpr uint64_t kHeaderSize = 4096;
constexpr size_t kEntriesPerSegment = 3000;

crypto::Secret MicKey(const TrackSpec& spec) {
  if (spec.mic == Mic::kSmpte) return track::DeriveSmpteMicKey(spec.key());
  if (spec.mic == Mic::kInterop) return track::DeriveInteropMicKey(spec.key());
  return crypto::ToSecret(spec.mic_key());
}

// One pass over the file. With no sink it only measures, which tells the next pass where the footer
// is.
class Pass {
 public:
  Pass(const TrackSpec& spec, Form form, const Sink* sink, uint64_t footer)
      : spec_(spec), encrypted_(form == Form::kEncrypted), sink_(sink), footer_(footer) {}

  Landmarks Write() {
    Put(Bytes(spec_.run_in, 0x55));
    Partition(2, spec_.open_header ? 1 : 4, spec_.essence_in_header ? kBodySid : 0, true, {});
    for (size_t i = 0; i < spec_.units.size(); ++i) {
      const bool due = i == 0
                           ? !spec_.essence_in_header
                           : spec_.units_per_partition != 0 && i % spec_.units_per_partition == 0;
      if (due) Partition(3, 4, kBodySid, false, {});
      for (const Element& element : spec_.units[i]) {
        stream_offsets_.push_back(stream_size_);
        stream_size_ += WriteElement(element);
      }
    }
    for (size_t i = 0; i < spec_.generic_streams.size(); ++i) {
      Partition(3, 0x11, static_cast<uint32_t>(10 + i), false, {});
      WriteElement(spec_.generic_streams[i]);
    }
    Partition(4, 4, 0, spec_.metadata_in_footer, IndexTable());
    if (spec_.random_index_pack) {
      AppendBigEndian(rip_, rip_.size() + 24, 4);
      Put(mxf::MakePacket(mxf::kRandomIndexPack, rip_));
    }
    marks_.size = at_;
    return std::move(marks_);
  }

 private:
  void Put(ByteView bytes) {
    if (sink_ != nullptr) (*sink_)(at_, bytes);
    at_ += bytes.size();
  }

  static Bytes Fill(uint64_t size) {
    return size == 0 ? Bytes() : mxf::MakePacket(mxf::kFillKey, Bytes(size - 20));
  }

  uint64_t GapAfter(uint64_t used) const {
    uint64_t gap = (spec_.kag - used % spec_.kag) % spec_.kag;
    while (gap > 0 && gap < 20) gap += spec_.kag;
    return gap;
  }

  void Align() { Put(Fill(GapAfter(at_ - marks_.partitions.back()))); }

  void Partition(uint8_t kind, uint8_t status, uint32_t body_sid, bool metadata, Bytes index) {
    const bool tells = encrypted_ && !(kind == 2 && spec_.open_header);
    const uint64_t offset = at_ - spec_.run_in;
    if (!index.empty()) Append(index, Fill(GapAfter(index.size())));
    Bytes pack = BigEndian(0x00010002, 4);
    AppendBigEndian(pack, spec_.kag, 4);
    AppendBigEndian(pack, offset, 8);
    AppendBigEndian(pack, marks_.partitions.empty() ? 0 : marks_.partitions.back() - spec_.run_in,
                    8);
    AppendBigEndian(pack, status == 1 ? 0 : footer_, 8);
    AppendBigEndian(pack, metadata ? kHeaderSize : 0, 8);
    AppendBigEndian(pack, index.size(), 8);
    AppendBigEndian(pack, index.empty() ? 0 : kIndexSid, 4);
    AppendBigEndian(pack, body_sid == kBodySid ? stream_size_ : 0, 8);
    AppendBigEndian(pack, body_sid, 4);
    Append(pack, OperationalPattern(spec_));
    Append(pack, mxf::MakeBatch(EssenceContainers(spec_, tells)));
    Ul key = mxf::kHeaderPartitionPack;
    key[13] = kind;
    key[14] = status;
    marks_.partitions.push_back(at_);
    AppendBigEndian(rip_, body_sid, 4);
    AppendBigEndian(rip_, offset, 8);
    Put(mxf::MakePacket(key, pack));
    Align();
    if (metadata) {
      const Bytes sets = SyntheticMetadata(spec_, tells);
      Put(sets);
      Put(Fill(kHeaderSize - sets.size()));
    }
    Put(index);
  }

  // Returns the bytes written, with the fill after them.
  uint64_t WriteElement(const Element& element) {
    const uint64_t begin = at_;
    // Measuring needs no real bytes.
    const Bytes value =
        sink_ != nullptr ? spec_.Value(marks_.elements.size(), element.size) : Bytes();
    // The twin's length is as long as the triplet's, so the triplet is measured either way.
    const Shape shape = Measure(element);
    if (encrypted_ && !element.clear) {
      WriteTriplet(element, shape, value);
    } else {
      const size_t length_size =
          element.clear ? 4 : std::max<size_t>(4, mxf::BerSize(shape.length, spec_.length_size));
      Put(mxf::KlvHeader(element.key, element.hole + element.size, length_size));
      at_ += element.hole;
      Put(value);
      at_ += element.size - value.size();
    }
    marks_.elements.push_back({begin, at_});
    Align();
    return at_ - begin;
  }

  struct Shape {
    uint64_t clear = 0;
    uint64_t padding = 0;
    uint64_t value = 0;
    uint64_t length = 0;
  };

  Shape Measure(const Element& element) const {
    const bool bare = spec_.cipher == TrackSpec::Cipher::kNullWithoutIv;
    Shape shape;
    shape.clear = std::min(element.plaintext_offset, element.size);
    shape.padding = bare ? 0 : 16 - (element.size - shape.clear) % 16;
    shape.value = (bare ? 0 : 32) + element.hole + element.size + shape.padding;
    const uint64_t pack =
        spec_.mic == Mic::kNoItems ? 0 : 3 * spec_.item_length_size + (has_mic() ? 44 : 0);
    shape.length = 4 * spec_.item_length_size + 48 +
                   mxf::BerSize(shape.value, spec_.item_length_size) + shape.value + pack;
    return shape;
  }

  bool has_mic() const { return spec_.mic != Mic::kEmptyItems && spec_.mic != Mic::kNoItems; }

  void AddItem(Bytes& out, ByteView item) const {
    mxf::AppendBer(out, item.size(), spec_.item_length_size);
    Append(out, item);
  }

  void WriteTriplet(const Element& element, const Shape& shape, Bytes data) {
    Bytes head = mxf::KlvHeader(spec_.interop ? track::kInteropTriplet : track::kEncryptedTriplet,
                                shape.length, spec_.length_size);
    if (sink_ == nullptr) {
      at_ += head.size() + shape.length;
      return;
    }
    AddItem(head, spec_.link_by_instance_id ? spec_.context_instance() : spec_.context_id());
    AddItem(head, BigEndian(shape.clear, 8));
    AddItem(head, element.key);
    AddItem(head, BigEndian(element.hole + element.size, 8));
    mxf::AppendBer(head, shape.value, spec_.item_length_size);
    Put(head);

    for (uint64_t i = 0; i < shape.padding; ++i)
      data.push_back(static_cast<uint8_t>(spec_.pkcs5_padding ? shape.padding : i));
    Bytes start;
    if (spec_.cipher != TrackSpec::Cipher::kNullWithoutIv) {
      start = ToBytes(spec_.Id(1000 + triplets_));
      Append(start, track::kCheckValue);
    }
    if (spec_.cipher == TrackSpec::Cipher::kAes) {
      cipher_.Start(ByteView(start).first(16));
      cipher_.Process(ByteView(start).last(16), MutableBytes(start).last(16));
      if (element.hole > 0) cipher_.Start(Uuid{});
      cipher_.Process(ByteView(data).subspan(shape.clear), MutableBytes(data).subspan(shape.clear));
    }
    Bytes tail;
    ++triplets_;
    if (spec_.mic != Mic::kNoItems) {
      AddItem(tail, has_mic()
                        ? ToBytes(spec_.foreign_track_file_id ? spec_.Id(8) : spec_.asset_id())
                        : Bytes());
      AddItem(tail,
              has_mic() ? BigEndian(spec_.first_sequence_number - 1 + triplets_, 8) : Bytes());
      mxf::AppendBer(tail, has_mic() ? 20 : 0, spec_.item_length_size);
    }
    if (has_mic()) {
      crypto::HmacSha1 mic = fresh_mic_;
      for (const Bytes* covered : {&start, &data, &tail}) mic.Update(*covered);
      Append(tail, mic.Finish());
    }
    Put(start);
    at_ += element.hole;
    Put(data);
    Put(tail);
  }

  Bytes IndexTable() const {
    Bytes table;
    if (spec_.index == Index::kNone) return table;
    const bool entries = spec_.index != Index::kConstantSize && spec_.index != Index::kInsideClip;
    const size_t step = entries ? kEntriesPerSegment : spec_.units.size();
    for (size_t first = 0; first < spec_.units.size(); first += step) {
      Append(table, Segment(first, std::min(step, spec_.units.size() - first), entries));
    }
    return table;
  }

  Bytes Segment(size_t first, size_t count, bool with_entries) const {
    const size_t per_unit = spec_.units[0].size();
    const size_t indexed = spec_.essence == TrackSpec::Essence::kStereoPicture ? 1 : per_unit;
    const size_t slices = with_entries && spec_.index != Index::kEntryDeltas ? indexed - 1 : 0;
    const uint64_t unit_size = spec_.index == Index::kInsideClip ? kSoundBytesPerEditUnit
                               : spec_.units.size() > 1          ? stream_offsets_[per_unit]
                                                                 : stream_size_;
    Bytes deltas = BigEndian(indexed << 32 | 6, 8);
    for (size_t i = 0; i < indexed; ++i)
      AppendBigEndian(deltas, slices > 0 ? i << 32 : stream_offsets_[i], 6);
    Bytes entries = BigEndian(count << 32 | (11 + 4 * slices), 8);
    for (size_t unit = first; with_entries && unit < first + count; ++unit) {
      const uint64_t* const offsets = &stream_offsets_[unit * per_unit];
      AppendBigEndian(entries, unit % 3 == 0 ? 0xc0 : 0xff22, 3);
      AppendBigEndian(entries, offsets[0] + (spec_.index == Index::kMisplaced ? 7 : 0), 8);
      for (size_t slice = 1; slice <= slices; ++slice)
        AppendBigEndian(entries, offsets[slice] - offsets[0], 4);
    }
    Bytes value;
    const auto add = [&](uint16_t tag, ByteView item) {
      mxf::AppendLocalItem(value, mxf::kIndexTableSegment, {tag, item});
    };
    add(0x3c0a, spec_.Id(uint64_t{1} << 40 | first));
    add(0x3f0b, mxf::Rational{24, 1}.ToBytes());
    add(0x3f0c, BigEndian(first, 8));
    add(0x3f0d, BigEndian(spec_.index == Index::kInsideClip ? 0 : count, 8));
    add(0x3f05, BigEndian(with_entries ? 0 : unit_size, 4));
    add(0x3f06, BigEndian(kIndexSid, 4));
    add(0x3f07, BigEndian(kBodySid, 4));
    add(0x3f08, BigEndian(slices, 1));
    add(0x3f09, deltas);
    if (with_entries) add(0x3f0a, entries);
    return mxf::MakePacket(mxf::kIndexTableSegment, value);
  }

  const TrackSpec& spec_;
  const bool encrypted_;
  const Sink* const sink_;
  const uint64_t footer_;
  crypto::AesCbc cipher_{spec_.key(), crypto::AesCbc::Direction::kEncrypt};
  const crypto::HmacSha1 fresh_mic_{MicKey(spec_)};
  uint64_t at_ = 0;
  uint64_t stream_size_ = 0;
  uint64_t triplets_ = 0;
  std::vector<uint64_t> stream_offsets_;
  Bytes rip_;
  Landmarks marks_;
};

}  // namespace

Landmarks WriteTrack(const TrackSpec& spec, Form form, const Sink& write) {
  const uint64_t footer = Pass(spec, form, nullptr, 0).Write().partitions.back() - spec.run_in;
  return Pass(spec, form, &write, footer).Write();
}

Landmarks WriteTrackFile(const TrackSpec& spec, Form form, const std::string& path) {
  const UniqueFd fd(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  if (!fd) FailSystem(path, "create");
  Bytes pending;
  uint64_t end = 0;
  Landmarks marks = WriteTrack(spec, form, [&](uint64_t offset, ByteView bytes) {
    if (offset != end || pending.size() >= 4 * kMiB) {
      WriteAll(fd.get(), pending, path);
      pending.clear();
      lseek(fd.get(), static_cast<off_t>(offset), SEEK_SET);
    }
    Append(pending, bytes);
    end = offset + bytes.size();
  });
  WriteAll(fd.get(), pending, path);
  return marks;
}

TrackImage BuildTrack(const TrackSpec& spec, Form form) {
  Bytes image;
  Landmarks marks = WriteTrack(spec, form, [&](uint64_t offset, ByteView bytes) {
    image.resize(offset);
    Append(image, bytes);
  });
  return {std::move(marks), std::move(image)};
}

}  // namespace reelfs::testbed
