// A description of a synthetic Track File, in any of the forms that writers produce.
#pragma once

#include "core/base/uuid.h"
#include "core/mxf/labels.h"

namespace reelfs::testbed {

using mxf::MakeUl;
using mxf::Ul;

inline constexpr Ul kPictureElement = MakeUl("060e2b34010201010d01030115010801");
inline constexpr Ul kSoundElement = MakeUl("060e2b34010201010d01030116010101");
inline constexpr Ul kSystemItem = MakeUl("060e2b34020501010d01030104010100");
inline constexpr Ul kGenericStreamData = MakeUl("060e2b340101010c0d01050901000000");

// One packet of essence. Its bytes are a function of the file's seed and its position.
struct Element {
  uint64_t size = 0;
  Ul key = kPictureElement;
  bool clear = false;
  uint64_t plaintext_offset = 0;
  // Bytes before the value proper that are stored as a hole, so that a huge packet costs nothing.
  // A multiple of 16. Their plaintext is unspecified, and such a triplet can have no MIC.
  uint64_t hole = 0;
};

using EditUnit = std::vector<Element>;

struct TrackSpec {
  enum class Essence : uint8_t { kPicture, kStereoPicture, kSound, kSoundClip };
  enum class Index : uint8_t {
    kEntries,       // Each element is a slice.
    kEntryDeltas,   // Elements are placed by the deltas of the first edit unit.
    kConstantSize,  // The size of the first edit unit.
    kInsideClip,
    kMisplaced,  // Entries that point between packets.
    kNone,
  };
  enum class Mic : uint8_t { kSmpte, kInterop, kDelivered, kWrong, kEmptyItems, kNoItems };
  enum class Cipher : uint8_t { kAes, kNull, kNullWithoutIv, kUnknown };

  uint64_t seed = 1;
  Essence essence = Essence::kPicture;
  std::vector<EditUnit> units;
  std::vector<Element> generic_streams;
  Index index = Index::kEntries;
  uint32_t channels = 2;  // Of sound.
  uint32_t kag = 1;
  size_t run_in = 0;
  size_t units_per_partition = 0;  // 0 for all in one.
  bool essence_in_header = false;
  bool metadata_in_footer = false;
  bool open_header = false;  // It then says nothing of encryption; needs metadata_in_footer.
  bool random_index_pack = true;

  bool interop = false;
  uint8_t container_variant = 1;  // Byte 15 of the encrypted container label.
  Mic mic = Mic::kSmpte;
  Cipher cipher = Cipher::kAes;
  bool link_by_instance_id = false;
  bool pkcs5_padding = false;
  uint64_t first_sequence_number = 1;
  bool foreign_track_file_id = false;
  bool checksum_only = false;   // The context names an unknown MIC algorithm, and no cipher or key.
  bool avid_keys = false;       // The header metadata has packets whose keys are no labels.
  size_t length_size = 4;       // Of a triplet's own length.
  size_t item_length_size = 4;  // Of the lengths inside it.

  // One element to an edit unit.
  static TrackSpec Frames(const std::vector<uint64_t>& sizes, uint64_t seed = 1);

  // These follow from the seed.
  Uuid Id(uint64_t purpose) const;
  Uuid asset_id() const { return Id(1); }
  Uuid key_id() const { return Id(2); }
  Uuid key() const { return Id(3); }
  Uuid mic_key() const { return Id(4); }
  Uuid context_id() const { return Id(5); }
  Uuid context_instance() const { return Id(6); }
  // The line of a key list that opens the file.
  std::string KeyLine() const;
  // The value of the `ordinal`th element of the file.
  Bytes Value(uint64_t ordinal, uint64_t size) const;

  Ul source_container() const;
  bool sound() const { return essence == Essence::kSound || essence == Essence::kSoundClip; }
};

}  // namespace reelfs::testbed
