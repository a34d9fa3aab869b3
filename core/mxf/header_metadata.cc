#include "core/mxf/header_metadata.h"

#include <set>
#include <utility>

namespace reelfs::mxf {
namespace {

// Real sets average far more than 64 bytes; this bounds the memory that tiny ones could take.
constexpr size_t kMaxSets = kMaxHeaderMetadata / 64;
constexpr uint64_t kPrimerEntrySize = 2 + sizeof(Ul);

using PrimerEntries = std::vector<std::pair<uint16_t, Ul>>;

PrimerEntries ReadPrimer(const std::vector<MetadataSet>& sets) {
  if (sets.empty() || !Same(sets[0].key, kPrimerPack)) throw Malformed("it has no Primer");
  ByteReader reader(sets[0].value);
  const uint32_t count = reader.U32();
  if (reader.U32() != kPrimerEntrySize || count > 0x10000) {
    throw Malformed("its Primer is not a list of tags");
  }
  PrimerEntries entries;
  for (uint32_t i = 0; i < count; ++i) {
    const uint16_t tag = reader.U16();
    entries.emplace_back(tag, reader.Array<16>());
  }
  return entries;
}

}  // namespace

MetadataSet MetadataSet::New(const Ul& key, const Uuid& instance_uid) {
  MetadataSet set{key, 4, {}};
  set.Set(tag::kInstanceUid, instance_uid);
  return set;
}

std::optional<ByteView> MetadataSet::Get(uint16_t tag) const {
  if (!IsLocalSet(key)) return std::nullopt;
  try {
    ByteReader reader(value);
    while (!reader.done()) {
      const uint16_t found = reader.U16();
      const ByteView item = reader.Take(key[5] == 0x13 ? ReadBer(reader) : reader.U16());
      if (found == tag) return item;
    }
  } catch (const Malformed&) {
    // Dark metadata need not parse; it is only copied.
  }
  return std::nullopt;
}

std::optional<uint64_t> MetadataSet::Number(uint16_t tag) const {
  const std::optional<ByteView> item = Get(tag);
  if (!item || item->empty() || item->size() > 8) return std::nullopt;
  return LoadBigEndian(*item);
}

std::optional<Uuid> MetadataSet::Id(uint16_t tag) const {
  const std::optional<ByteView> item = Get(tag);
  if (!item || item->size() != sizeof(Uuid)) return std::nullopt;
  return ToArray<16>(*item);
}

std::vector<Uuid> MetadataSet::Batch(uint16_t tag) const {
  return ReadBatch(Get(tag).value_or(ByteView()));
}

void MetadataSet::Set(uint16_t tag, ByteView item) {
  Bytes edited;
  bool found = false;
  for (const LocalItem& old : ReadLocalSet(key, value)) {
    AppendLocalItem(edited, key, {old.tag, old.tag == tag ? item : old.value});
    found = found || old.tag == tag;
  }
  if (!found) AppendLocalItem(edited, key, {tag, item});
  value = std::move(edited);
}

void MetadataSet::SetBatch(uint16_t tag, const std::vector<Uuid>& elements) {
  if (Batch(tag) != elements) Set(tag, MakeBatch(elements));
}

void MetadataSet::MergeRepeatedItems() {
  if (!IsLocalSet(key)) return;
  std::vector<LocalItem> items;
  try {
    items = ReadLocalSet(key, value);
  } catch (const Malformed&) {
    return;  // Dark metadata need not parse.
  }
  std::map<uint16_t, ByteView> last;
  for (const LocalItem& item : items) last[item.tag] = item.value;
  if (last.size() == items.size()) return;
  Bytes merged;
  for (const LocalItem& item : items) {
    if (const auto kept = last.extract(item.tag))
      AppendLocalItem(merged, key, {item.tag, kept.mapped()});
  }
  value = std::move(merged);
}

HeaderMetadata::HeaderMetadata(KlvReader& reader, Range range) {
  const auto refuse = [&] {
    Fail(Fault::kUnsupported,
         "{}: the header metadata at offset {} is past the limit of {} MiB or {} sets",
         reader.view().name(), range.begin, kMaxHeaderMetadata / kMiB, kMaxSets);
  };
  if (range.size() > kMaxHeaderMetadata) refuse();
  reader.ExpectMetadata(range);
  std::vector<Klv> packets;
  for (uint64_t at = range.begin; at < range.end; at = packets.back().end()) {
    if (packets.size() == kMaxSets) refuse();
    packets.push_back(reader.At(at));
  }
  while (!packets.empty() && IsFill(packets.back().key)) packets.pop_back();
  for (const Klv& klv : packets) {
    sets_.push_back(
        {klv.key, klv.length_size, ToBytes(reader.Peek(klv.value_offset(), klv.length))});
  }
  Reindex();
}

void HeaderMetadata::Reindex() {
  by_uid_.clear();
  for (size_t i = 0; i < sets_.size(); ++i) {
    if (const std::optional<Uuid> uid = sets_[i].Id(tag::kInstanceUid)) by_uid_.emplace(*uid, i);
  }
}

const MetadataSet* HeaderMetadata::Find(SetKind kind) const {
  for (const MetadataSet& set : sets_) {
    if (set.kind() == kind) return &set;
  }
  return nullptr;
}

const MetadataSet* HeaderMetadata::Resolve(const std::optional<Uuid>& reference) const {
  const auto found = reference ? by_uid_.find(*reference) : by_uid_.end();
  return found == by_uid_.end() ? nullptr : &sets_[found->second];
}

MetadataSet* HeaderMetadata::Resolve(const std::optional<Uuid>& reference) {
  const auto found = reference ? by_uid_.find(*reference) : by_uid_.end();
  return found == by_uid_.end() ? nullptr : &sets_[found->second];
}

void HeaderMetadata::Add(MetadataSet set) {
  sets_.push_back(std::move(set));
  Reindex();
}

void HeaderMetadata::Remove(const std::vector<Uuid>& instance_uids) {
  const std::set<Uuid> gone(instance_uids.begin(), instance_uids.end());
  std::erase_if(sets_, [&](const MetadataSet& set) {
    const std::optional<Uuid> uid = set.Id(tag::kInstanceUid);
    return uid && gone.contains(*uid);
  });
  Reindex();
}

std::map<uint16_t, Ul> HeaderMetadata::Primer() const {
  const PrimerEntries entries = ReadPrimer(sets_);
  return {entries.begin(), entries.end()};
}

std::optional<uint16_t> HeaderMetadata::TagOf(const Ul& item) const {
  for (const auto& [tag, label] : ReadPrimer(sets_)) {
    if (Same(label, item)) return tag;
  }
  return std::nullopt;
}

uint16_t HeaderMetadata::Register(const Ul& item, uint16_t static_tag) {
  if (const std::optional<uint16_t> known = TagOf(item); known && static_tag == 0) return *known;
  const PrimerEntries entries = ReadPrimer(sets_);
  std::set<uint16_t> taken;
  for (const auto& entry : entries) taken.insert(entry.first);
  if (static_tag != 0 && taken.contains(static_tag)) return static_tag;
  uint16_t tag = static_tag != 0 ? static_tag : 0xffff;
  while (taken.contains(tag)) {
    if (--tag < 0x8000) throw Malformed("its Primer has no free tag");
  }
  Bytes& primer = sets_[0].value;
  primer.resize(8 + entries.size() * kPrimerEntrySize);
  StoreBigEndian(MutableBytes(primer).first(4), entries.size() + 1);
  AppendBigEndian(primer, tag, 2);
  Append(primer, item);
  return tag;
}

Bytes HeaderMetadata::Serialize() const {
  Bytes out;
  for (const MetadataSet& set : sets_) {
    Append(out, KlvHeader(set.key, set.value.size(), set.length_size));
    Append(out, set.value);
  }
  return out;
}

}  // namespace reelfs::mxf
