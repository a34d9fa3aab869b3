// One copy of a file's header metadata (ST 377-1, 9), for reading and for careful edits.
#pragma once

#include <map>

#include "core/base/uuid.h"
#include "core/mxf/klv_reader.h"

namespace reelfs::mxf {

inline constexpr uint64_t kMaxHeaderMetadata = 64 * kMiB;

// One packet of header metadata. A packet that is not a well-formed local set has no items.
struct MetadataSet {
  Ul key{};
  uint8_t length_size = 4;
  Bytes value;

  // A set with only its InstanceUID.
  static MetadataSet New(const Ul& key, const Uuid& instance_uid);

  SetKind kind() const { return KindOfSet(key); }

  // The item's value, which the next edit invalidates.
  std::optional<ByteView> Get(uint16_t tag) const;
  std::optional<uint64_t> Number(uint16_t tag) const;
  // A 16-byte label, ID or reference.
  std::optional<Uuid> Id(uint16_t tag) const;
  // Empty if the item is absent. Throws Malformed.
  std::vector<Uuid> Batch(uint16_t tag) const;

  // Replaces the item where it stands, or adds it at the end. Throws Malformed.
  void Set(uint16_t tag, ByteView item);
  // Replaces a batch, and leaves its bytes alone if the elements are the same.
  void SetBatch(uint16_t tag, const std::vector<Uuid>& elements);
  // An item that comes more than once, which ST 377-1 forbids, keeps its first place and takes its
  // last value.
  void MergeRepeatedItems();
};

// Not valid if the item is absent.
inline Rational RationalOf(const MetadataSet& set, uint16_t tag) {
  return Rational::Of(set.Get(tag).value_or(ByteView()));
}

class HeaderMetadata {
 public:
  // Reads the packets in `range`, but for the fill at its end. Throws Error.
  HeaderMetadata(KlvReader& reader, Range range);

  // In file order, the Primer included. Pointers to sets last until Add or Remove.
  const std::vector<MetadataSet>& sets() const { return sets_; }
  std::span<MetadataSet> sets() { return sets_; }

  const MetadataSet* Find(SetKind kind) const;
  // The set that a strong reference names, or null.
  const MetadataSet* Resolve(const std::optional<Uuid>& reference) const;
  MetadataSet* Resolve(const std::optional<Uuid>& reference);

  void Add(MetadataSet set);
  void Remove(const std::vector<Uuid>& instance_uids);

  // Throws Malformed.
  std::map<uint16_t, Ul> Primer() const;
  // The local tag that the Primer gives an item. Throws Malformed.
  std::optional<uint16_t> TagOf(const Ul& item) const;
  // The same, after adding the item to the Primer if need be: under `static_tag`, or under a free
  // dynamic tag if that is 0. Throws Malformed.
  uint16_t Register(const Ul& item, uint16_t static_tag = 0);

  // Without the fill at the end. Unchanged metadata gives the bytes it was read from.
  Bytes Serialize() const;

 private:
  void Reindex();

  std::vector<MetadataSet> sets_;
  std::map<Uuid, size_t> by_uid_;
};

}  // namespace reelfs::mxf
