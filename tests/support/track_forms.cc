#include "tests/support/track_forms.h"

namespace reelfs::test {

TrackSpec SmallTrack(size_t frames, uint64_t seed) {
  std::vector<uint64_t> sizes;
  for (size_t i = 0; i < frames; ++i) sizes.push_back(9000 + 37 * i);
  return TrackSpec::Frames(sizes, seed);
}

keys::Keyring KeyringOf(const TrackSpec& spec) {
  keys::Key key;
  key.id = spec.key_id();
  key.value = crypto::ToSecret(spec.key());
  key.file = "keys.txt";
  if (spec.mic == TrackSpec::Mic::kDelivered) key.mic_key = crypto::ToSecret(spec.mic_key());
  keys::Keyring keyring;
  keyring.Add(std::move(key));
  return keyring;
}

TrackSpec Interleaved(size_t units) {
  TrackSpec spec;
  mxf::Ul second_sound = testbed::kSoundElement;
  second_sound[15] = 2;
  for (size_t i = 0; i < units; ++i) {
    spec.units.push_back({{57, testbed::kSystemItem, true},
                          {3000 + 211 * i},
                          {1920, testbed::kSoundElement},
                          {1920, second_sound}});
  }
  return spec;
}

TrackSpec Sound(const std::vector<uint64_t>& sizes) {
  TrackSpec spec;
  spec.essence = TrackSpec::Essence::kSound;
  spec.index = TrackSpec::Index::kConstantSize;
  for (const uint64_t size : sizes) spec.units.push_back({{size, testbed::kSoundElement}});
  return spec;
}

TrackSpec SoundClip(uint64_t size) {
  TrackSpec spec = Sound({size});
  spec.essence = TrackSpec::Essence::kSoundClip;
  spec.index = TrackSpec::Index::kInsideClip;
  spec.length_size = 8;
  return spec;
}

TrackSpec Stereoscopic(size_t units) {
  TrackSpec spec;
  spec.essence = TrackSpec::Essence::kStereoPicture;
  for (size_t i = 0; i < units; ++i) spec.units.push_back({{2000 + i}, {1500 + 3 * i}});
  return spec;
}

const std::map<std::string, TrackSpec>& TrackForms() {
  static const auto forms = [] {
    std::map<std::string, TrackSpec> all;
    const auto form = [&](const std::string& name,
                          const TrackSpec& base = SmallTrack()) -> TrackSpec& {
      return all[name] = base;
    };
    form("Smpte");
    form("Interop").interop = true;
    all["Interop"].mic = TrackSpec::Mic::kInterop;
    all["Interop"].essence_in_header = true;
    form("FrameLabel2024").container_variant = 3;
    all["FrameLabel2024"].pkcs5_padding = true;
    form("Clip", SoundClip(60000));
    form("ClipLabel2024", SoundClip(60000)).container_variant = 2;
    form("ConstantSizeSound", Sound({12000, 12000, 12000}));
    form("OneSoundFrame", Sound({12000}));
    form("Stereoscopic", Stereoscopic(5));
    form("DeliveredMicKey").mic = TrackSpec::Mic::kDelivered;
    form("EmptyMicItems").mic = TrackSpec::Mic::kEmptyItems;
    form("NoMicItems").mic = TrackSpec::Mic::kNoItems;
    form("NullCipher").cipher = TrackSpec::Cipher::kNull;
    form("NullCipherWithoutIv").cipher = TrackSpec::Cipher::kNullWithoutIv;
    form("InstanceIdLink").link_by_instance_id = true;
    form("AvidKeys").avid_keys = true;
    form("RunIn").run_in = 65535;
    form("ManyPartitions").units_per_partition = 3;
    form("RepeatedMetadata").metadata_in_footer = true;
    form("OpenHeader").open_header = true;
    all["OpenHeader"].metadata_in_footer = true;
    form("NoRandomIndexPack").random_index_pack = false;
    form("GenericStreams").generic_streams = {{700, testbed::kGenericStreamData},
                                              {33, testbed::kGenericStreamData}};
    form("ManySegments", TrackSpec::Frames(std::vector<uint64_t>(6500, 5)));
    form("TinyFrames", TrackSpec::Frames({0, 1, 15, 16, 17, 31, 32, 33, 0}));
    form("ShortLengths", all["TinyFrames"]).length_size = 1;
    all["ShortLengths"].item_length_size = 1;
    form("LongLengths").length_size = 9;
    all["LongLengths"].item_length_size = 9;
    form("PaddedLengths").length_size = 20;
    all["PaddedLengths"].item_length_size = 60;
    form("Slices", Interleaved(6));
    form("Kag512").kag = 512;
    form("Kag16", all["TinyFrames"]).kag = 16;
    form("SlicesOnKag", Interleaved(7)).kag = 512;
    all["SlicesOnKag"].units_per_partition = 2;

    TrackSpec& deltas = form("ElementDeltas", Interleaved(4));
    for (testbed::EditUnit& unit : deltas.units) std::swap(unit[1], unit[3]);
    deltas.index = TrackSpec::Index::kEntryDeltas;
    TrackSpec& constant = form("ConstantSizeInterleaved", Interleaved(4));
    for (testbed::EditUnit& unit : constant.units) unit[1].size = 3001;
    constant.index = TrackSpec::Index::kConstantSize;
    TrackSpec& mixed = form("MixedClearAndEncrypted");
    for (size_t i = 0; i < mixed.units.size(); i += 2) mixed.units[i][0].clear = true;
    TrackSpec& offsets = form("PlaintextOffsets");
    const std::array<uint64_t, 8> clear = {9000, 1, 15, 16, 17, 4000, 9221, 0};
    for (size_t i = 0; i < clear.size(); ++i) offsets.units[i][0].plaintext_offset = clear[i];
    return all;
  }();
  return forms;
}

std::vector<std::string> TrackFormNames() {
  std::vector<std::string> names;
  for (const auto& form : TrackForms()) names.push_back(form.first);
  return names;
}

}  // namespace reelfs::test
