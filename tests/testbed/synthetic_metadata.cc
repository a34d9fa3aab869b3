#include "tests/testbed/synthetic_metadata.h"

#include "core/mxf/klv.h"
#include "core/track/labels.h"

namespace reelfs::testbed {
namespace {

using Items = std::vector<std::pair<uint16_t, Bytes>>;

// Each set's InstanceUID is the spec's ID for one of these.
enum Set : uint64_t {
  kPreface = 100,
  kIdentification,
  kStorage,
  kContainerData,
  kMaterialPackage,
  kFilePackage = kMaterialPackage + 4,  // A package is followed by its track, sequence and clip.
  kDescriptor = kFilePackage + 4,
  kSubDescriptor,
  kStereoSubDescriptor,
  kCryptoTrack,
  kCryptoSequence,
  kCryptoSegment,
  kFramework,
};

constexpr uint16_t kFirstDynamicTag = 0x8000;
constexpr std::array kDynamicItems = {
    MakeUl("060e2b340101010906010104020d0000"), MakeUl("060e2b34010101090101151100000000"),
    MakeUl("060e2b34010101090601010202000000"), MakeUl("060e2b34010101090209030101000000"),
    MakeUl("060e2b34010101090209030201000000"), MakeUl("060e2b34010101090209030102000000"),
    MakeUl("060e2b34010101090601010406100000")};

class Writer {
 public:
  Writer(const TrackSpec& spec, bool encrypted) : spec_(spec), encrypted_(encrypted) {}

  Bytes Write() {
    Bytes primer = BigEndian(kDynamicItems.size() << 32 | 18, 8);
    for (size_t i = 0; i < kDynamicItems.size(); ++i) {
      AppendBigEndian(primer, kFirstDynamicTag + i, 2);
      Append(primer, kDynamicItems[i]);
    }
    out_ = mxf::MakePacket(mxf::kPrimerPack, primer);
    const std::vector<Ul> schemes(encrypted_ ? 1 : 0, track::kCryptographicScheme);
    if (spec_.avid_keys) {
      Append(out_, mxf::MakePacket(MakeUl("8053080036210804b3b398a51c9011d4"), Bytes(40, 7)));
      Append(out_, mxf::MakePacket(MakeUl("9613b38a87348746f10296f056e04d2a"), Bytes(9)));
    }
    Add(0x2f, kPreface,
        {{0x3b05, BigEndian(0x0102, 2)},
         {0x3b06, Refs({kIdentification})},
         {0x3b03, Ref(kStorage)},
         {0x3b09, ToBytes(OperationalPattern(spec_))},
         {0x3b0a, mxf::MakeBatch(EssenceContainers(spec_, encrypted_))},
         {0x3b0b, mxf::MakeBatch(schemes)}});
    Add(0x30, kIdentification,
        {{0x3c01, Utf16("reelfs")}, {0x3c02, Utf16("testbed")}, {0x3c04, Utf16("1")}});
    Add(0x18, kStorage,
        {{0x1901, Refs({kMaterialPackage, kFilePackage})}, {0x1902, Refs({kContainerData})}});
    const uint32_t index_sid = spec_.index == TrackSpec::Index::kNone ? 0 : kIndexSid;
    Add(0x23, kContainerData,
        {{0x2701, Umid(spec_.asset_id())},
         {0x3f06, BigEndian(index_sid, 4)},
         {0x3f07, BigEndian(kBodySid, 4)}});
    AddPackage(kMaterialPackage);
    AddPackage(kFilePackage);
    if (encrypted_) AddFramework();
    AddDescriptor();
    return std::move(out_);
  }

 private:
  Bytes Ref(uint64_t set) const { return ToBytes(spec_.Id(set)); }

  Bytes Refs(const std::vector<uint64_t>& sets) const {
    std::vector<Uuid> ids;
    ids.reserve(sets.size());
    for (const uint64_t set : sets) ids.push_back(spec_.Id(set));
    return mxf::MakeBatch(ids);
  }

  static Bytes Utf16(std::string_view text) {
    Bytes out;
    for (const uint8_t c : AsBytes(text)) AppendBigEndian(out, c, 2);
    return out;
  }

  static Bytes Umid(const Uuid& material) {
    Bytes umid = ToBytes(MakeUl("060a2b340101010501010f2013000000"));
    Append(umid, material);
    return umid;
  }

  static Bytes Rate(uint32_t per_second) { return mxf::Rational{per_second, 1}.ToBytes(); }

  Bytes Duration() const {
    const bool clip = spec_.essence == TrackSpec::Essence::kSoundClip;
    return BigEndian(
        clip ? (spec_.units[0][0].size + spec_.units[0][0].hole) / kSoundBytesPerEditUnit
             : spec_.units.size(),
        8);
  }

  void Add(const Ul& key, const Uuid& instance_uid, const Items& items) {
    Bytes value;
    mxf::AppendLocalItem(value, key, {mxf::tag::kInstanceUid, instance_uid});
    for (const auto& [tag, item] : items) mxf::AppendLocalItem(value, key, {tag, item});
    Append(out_, mxf::MakePacket(key, value));
  }

  void Add(uint8_t kind, uint64_t set, const Items& items) {
    Add(mxf::KeyOfSet(mxf::SetKind{kind}), spec_.Id(set), items);
  }

  void AddPackage(uint64_t package) {
    const bool file = package == kFilePackage;
    std::vector<uint64_t> tracks = {package + 1};
    if (file && encrypted_) tracks.push_back(kCryptoTrack);
    Items items = {{0x4401, Umid(file ? spec_.asset_id() : spec_.Id(7))}, {0x4403, Refs(tracks)}};
    if (file) items.emplace_back(0x4701, Ref(kDescriptor));
    Add(file ? 0x37 : 0x36, package, items);

    const Bytes kind = ToBytes(spec_.sound() ? MakeUl("060e2b34040101010103020202000000")
                                             : MakeUl("060e2b34040101010103020201000000"));
    const ByteView number = ByteView(spec_.sound() ? kSoundElement : kPictureElement).last(4);
    Add(0x3b, package + 1,
        {{0x4801, BigEndian(2, 4)},
         {0x4804, file ? ToBytes(number) : Bytes(4)},
         {0x4b01, Rate(24)},
         {0x4b02, Bytes(8)},
         {0x4803, Ref(package + 2)}});
    Add(0x0f, package + 2, {{0x0201, kind}, {0x0202, Duration()}, {0x1001, Refs({package + 3})}});
    Add(0x11, package + 3,
        {{0x0201, kind},
         {0x0202, Duration()},
         {0x1201, Bytes(8)},
         {0x1101, file ? Bytes(32) : Umid(spec_.asset_id())},
         {0x1102, BigEndian(file ? 0 : 2, 4)}});
  }

  void AddFramework() {
    using Cipher = TrackSpec::Cipher;
    const Bytes kind = ToBytes(MakeUl("060e2b34040101010103020110000000"));
    Add(0x3a, kCryptoTrack,
        {{0x4801, BigEndian(3, 4)}, {0x4804, Bytes(4)}, {0x4803, Ref(kCryptoSequence)}});
    Add(0x0f, kCryptoSequence, {{0x0201, kind}, {0x1001, Refs({kCryptoSegment})}});
    Add(0x41, kCryptoSegment, {{0x0201, kind}, {0x6101, Ref(kFramework)}});
    Add(track::kCryptographicFramework, spec_.Id(kFramework),
        {{0x8000, ToBytes(spec_.context_instance())}});
    Ul cipher =
        spec_.cipher == Cipher::kAes || spec_.cipher == Cipher::kUnknown ? track::kAes128Cbc : Ul{};
    if (spec_.cipher == Cipher::kUnknown) cipher[12] = 0x7f;
    const bool mic =
        spec_.mic != TrackSpec::Mic::kEmptyItems && spec_.mic != TrackSpec::Mic::kNoItems;
    if (spec_.checksum_only) {
      return Add(track::kCryptographicContext, spec_.context_instance(),
                 {{0x8001, ToBytes(spec_.context_id())},
                  {0x8002, ToBytes(spec_.source_container())},
                  {0x8004, ToBytes(MakeUl("060e2b340401010d0d0e010107400000"))}});
    }
    Add(track::kCryptographicContext, spec_.context_instance(),
        {{0x8001, ToBytes(spec_.context_id())},
         {0x8002, ToBytes(spec_.source_container())},
         {0x8003, ToBytes(cipher)},
         {0x8004, ToBytes(mic ? track::kHmacSha1 : Ul{})},
         {0x8005, ToBytes(spec_.key_id())}});
  }

  void AddDescriptor() {
    const bool stereo = spec_.essence == TrackSpec::Essence::kStereoPicture;
    Items items = {{0x3006, BigEndian(2, 4)},
                   {0x3001, Rate(stereo ? 48 : 24)},
                   {0x3002, Duration()},
                   {0x3004, ToBytes(spec_.source_container())}};
    if (spec_.sound()) {
      items.insert(items.end(), {{0x3d03, Rate(48000)},
                                 {0x3d07, BigEndian(spec_.channels, 4)},
                                 {0x3d01, BigEndian(24, 4)},
                                 {0x3d0a, BigEndian(uint64_t{3} * spec_.channels, 2)},
                                 {0x3d09, BigEndian(uint64_t{144000} * spec_.channels, 4)}});
      Add(0x48, kDescriptor, items);
      return;
    }
    items.insert(items.end(), {{0x3203, BigEndian(2048, 4)},
                               {0x3202, BigEndian(1080, 4)},
                               {0x320c, Bytes(1)},
                               {0x320e, mxf::Rational{256, 135}.ToBytes()},
                               {0x3201, ToBytes(MakeUl("060e2b34040101090401020203010103"))},
                               {0x8006, stereo ? Refs({kSubDescriptor, kStereoSubDescriptor})
                                               : Refs({kSubDescriptor})}});
    Add(0x29, kDescriptor, items);
    Add(0x5a, kSubDescriptor, {});
    if (stereo) Add(0x63, kStereoSubDescriptor, {});
  }

  const TrackSpec& spec_;
  const bool encrypted_;
  Bytes out_;
};

}  // namespace

Ul OperationalPattern(const TrackSpec& spec) {
  return spec.interop ? track::kInteropOpAtom : MakeUl("060e2b34040101020d01020110000000");
}

std::vector<Ul> EssenceContainers(const TrackSpec& spec, bool encrypted) {
  Ul label =
      spec.container_variant == 1 ? track::kEncryptedContainer : track::kEncryptedClipContainer;
  label[14] = spec.container_variant;
  return {mxf::kMultipleWrappings, encrypted ? label : spec.source_container()};
}

Bytes SyntheticMetadata(const TrackSpec& spec, bool encrypted) {
  return Writer(spec, encrypted).Write();
}

}  // namespace reelfs::testbed
