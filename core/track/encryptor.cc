#include "core/track/encryptor.h"

#include "core/crypto/batch_hash.h"
#include "core/crypto/random.h"
#include "core/io/interrupt.h"
#include "core/mxf/relayout.h"
#include "core/track/mic.h"
#include "core/track/track_info.h"

namespace reelfs::track {
namespace {

using crypto::kAesBlock;
using Labels = EncryptOptions::Labels;

constexpr uint64_t kPiece = kMiB;
// asdcplib reads no shorter length.
constexpr size_t kLengthSize = 4;

// The sizes of the triplet that a packet becomes.
struct Shape {
  Shape(const mxf::Klv& klv, const EncryptOptions& options)
      : clear(std::min(options.plaintext_offset, klv.length)),
        padding(kAesBlock - (klv.length - clear) % kAesBlock),
        value(2 * kAesBlock + klv.length + padding),
        length(7 * kLengthSize + 48 + mxf::BerSize(value, kLengthSize) + value +
               (options.mic ? 24 + kMicSize : 0)),
        length_size(mxf::BerSize(length, std::max<size_t>(kLengthSize, klv.length_size))) {}

  uint64_t clear;
  uint64_t padding;
  uint64_t value;
  uint64_t length;
  size_t length_size;
};

void AppendItem(Bytes& out, ByteView item) {
  mxf::AppendBer(out, item.size(), kLengthSize);
  Append(out, item);
}

Ul ChooseSourceContainer(const mxf::Structure& structure, const mxf::FilePackage& package) {
  const std::vector<Ul>& listed = structure.partitions[0].pack.essence_containers;
  for (const Ul& label : listed) {
    if (mxf::Same(label, package.container)) return label;
  }
  for (const Ul& label : listed) {
    if (!mxf::Same(label, mxf::kMultipleWrappings)) return label;
  }
  return listed.empty() ? package.container : listed[0];
}

// Gathers small writes into large ones.
class Output {
 public:
  explicit Output(const std::function<void(ByteView)>& write) : write_(write) {}

  void Add(ByteView bytes) {
    Append(pending_, bytes);
    if (pending_.size() >= kPiece) Flush();
  }

  void Flush() {
    ThrowIfInterrupted();
    write_(pending_);
    pending_.clear();
  }

 private:
  const std::function<void(ByteView)>& write_;
  Bytes pending_;
};

class TripletWriter {
 public:
  TripletWriter(const EncryptOptions& options, const keys::Key& key, const Uuid& context_link,
                const Uuid& track_file_id, Output& output)
      : options_(options),
        context_link_(context_link),
        track_file_id_(track_file_id),
        output_(output),
        cipher_(key.value, crypto::AesCbc::Direction::kEncrypt),
        fresh_mic_(!key.mic_key.empty() && !options.derive_mic_key ? key.mic_key
                   : options.labels == Labels::kInterop            ? DeriveInteropMicKey(key.value)
                                                                   : DeriveSmpteMicKey(key.value)),
        mic_(fresh_mic_) {}

  void Write(const mxf::Klv& klv, Window& source) {
    const Shape shape(klv, options_);
    WriteHead(klv, shape);
    mic_ = fresh_mic_;
    crypto::AesBlock iv{};
    crypto::FillRandom(iv);
    AddCovered(iv);
    cipher_.Start(iv);
    AddEncrypted(kCheckValue);

    const Range clear{klv.value_offset(), klv.value_offset() + shape.clear};
    const Range blocks{clear.end, klv.end() - (kAesBlock - shape.padding)};
    for (uint64_t at = clear.begin; at < clear.end; at += kPiece) {
      AddCovered(source.Get(clear.Within({at, at + kPiece}), kPiece));
    }
    for (uint64_t at = blocks.begin; at < blocks.end; at += kPiece) {
      AddEncrypted(source.Get(blocks.Within({at, at + kPiece}), kPiece));
    }
    auto last = ToArray<kAesBlock>(source.Get({blocks.end, klv.end()}, kPiece));
    for (size_t i = 0; i < shape.padding; ++i) {
      last[kAesBlock - shape.padding + i] =
          static_cast<uint8_t>(options_.pkcs5_padding ? shape.padding : i);
    }
    AddEncrypted(last);
    WriteIntegrityPack();
  }

 private:
  void WriteHead(const mxf::Klv& klv, const Shape& shape) {
    const Ul& key = options_.labels == Labels::kInterop ? kInteropTriplet : kEncryptedTriplet;
    Bytes head = mxf::KlvHeader(key, shape.length, shape.length_size);
    AppendItem(head, context_link_);
    AppendItem(head, BigEndian(shape.clear, 8));
    AppendItem(head, klv.key);
    AppendItem(head, BigEndian(klv.length, 8));
    mxf::AppendBer(head, shape.value, kLengthSize);
    output_.Add(head);
  }

  void WriteIntegrityPack() {
    Bytes items;
    AppendItem(items, options_.mic ? ByteView(track_file_id_) : ByteView());
    AppendItem(items, options_.mic ? BigEndian(++sequence_number_, 8) : Bytes());
    mxf::AppendBer(items, options_.mic ? kMicSize : 0, kLengthSize);
    AddCovered(items);
    if (options_.mic) output_.Add(mic_.Finish());
  }

  void AddCovered(ByteView bytes) {
    if (options_.mic) mic_.Update(bytes);
    output_.Add(bytes);
  }

  void AddEncrypted(ByteView plain) {
    const MutableBytes encrypted = scratch_.bytes().first(plain.size());
    cipher_.Process(plain, encrypted);
    AddCovered(encrypted);
  }

  const EncryptOptions& options_;
  const Uuid context_link_;
  const Uuid track_file_id_;
  Output& output_;
  crypto::AesCbc cipher_;
  const crypto::HmacSha1 fresh_mic_;
  crypto::HmacSha1 mic_;
  Buffer scratch_{kPiece};
  uint64_t sequence_number_ = 0;
};

}  // namespace

Encryptor::Encryptor(const View& source, const Uuid& key_id, const EncryptOptions& options)
    : source_(source), options_(options) {
  const std::optional<uint64_t> run_in = mxf::FindRunIn(source);
  if (!run_in)
    Fail(Fault::kUnsupported, "{}: not an MXF file; wrap the essence in MXF first", source.name());
  uint64_t packets = 0;
  const auto convert = [&](const mxf::Klv& klv, mxf::KlvReader&) -> std::optional<mxf::Converted> {
    if (IsTriplet(klv.key)) {
      Fail(Fault::kUnsupported,
           "{}: already encrypted; to change its key, encrypt its view in a mount", source.name());
    }
    if (mxf::IsSystemItem(klv.key)) return std::nullopt;
    ++packets;
    const Shape shape(klv, options);
    return mxf::Converted{klv.key, sizeof(Ul) + shape.length_size + shape.length};
  };
  const mxf::Structure structure = mxf::ScanStructure(source, *run_in, convert);
  const mxf::FilePackage package = TrackInfo::Read(source, structure.partitions).package;
  if (packets == 0 || !package.asset_id) {
    Fail(Fault::kUnsupported, "{}: it has no essence to encrypt, or no File Package to describe it",
         source.name());
  }

  if (options_.labels == Labels::kAuto) {
    const bool interop = structure.partitions[0].pack.operational_pattern == kInteropOpAtom;
    options_.labels = interop ? Labels::kInterop : Labels::k2006;
  }
  const bool clip = mxf::IsClipWrapped(package.container) || mxf::IsTimedText(package.container) ||
                    (packets == 1 && package.duration > 1);
  const Ul& container = options_.labels != Labels::k2024 ? kEncryptedContainer
                        : clip                           ? kEncryptedClipContainer
                                                         : kEncryptedFrameContainer;
  // One reading of the standard links triplets to the set's InstanceID, and another to its Context
  // ID.
  const Uuid id = crypto::RandomUuid();
  context_ = {id,
              id,
              ChooseSourceContainer(structure, package),
              kAes128Cbc,
              options.mic ? kHmacSha1 : Ul{},
              key_id};
  track_file_id_ = *package.asset_id;
  map_ = mxf::Relayout(source, structure, package, AddFramework(context_, container));
}

void Encryptor::Write(const keys::Key& key, const std::function<void(ByteView)>& write) const {
  Output output(write);
  TripletWriter triplets(options_, key, context_.context_id, track_file_id_, output);
  mxf::KlvReader reader(source_);
  Window source(source_);
  Bytes generated;
  for (uint64_t offset = 0; offset < size();) {
    for (const mxf::Extent& extent : map_->Extents({offset, size()})) {
      offset = extent.range.end;
      if (extent.kind == mxf::ExtentKind::kConverted) {
        triplets.Write(reader.At(extent.source.begin), source);
        continue;
      }
      for (uint64_t at = 0; at < extent.range.size(); at += kPiece) {
        const uint64_t size = std::min(kPiece, extent.range.size() - at);
        if (extent.kind == mxf::ExtentKind::kCopied) {
          output.Add(
              source.Get({extent.source.begin + at, extent.source.begin + at + size}, kPiece));
        } else {
          generated.resize(size);
          map_->Generate(extent, {extent.range.begin + at, extent.range.begin + at + size},
                         generated);
          output.Add(generated);
        }
      }
    }
  }
  output.Flush();
}

}  // namespace reelfs::track
