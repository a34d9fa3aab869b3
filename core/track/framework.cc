#include "core/track/framework.h"

#include <set>

#include "core/crypto/random.h"
#include "core/mxf/file_package.h"

namespace reelfs::track {
namespace {

using mxf::HeaderMetadata;
using mxf::MetadataSet;
using mxf::SetKind;
namespace tag = mxf::tag;

constexpr Ul kContextSr = MakeUl("060e2b340101010906010104020d0000");
constexpr Ul kContextId = MakeUl("060e2b34010101090101151100000000");
constexpr Ul kSourceContainer = MakeUl("060e2b34010101090601010202000000");
constexpr Ul kCipherAlgorithm = MakeUl("060e2b34010101090209030101000000");
constexpr Ul kMicAlgorithm = MakeUl("060e2b34010101090209030201000000");
constexpr Ul kKeyId = MakeUl("060e2b34010101090209030102000000");
constexpr Ul kDescriptiveMetadata = MakeUl("060e2b34040101010103020110000000");

constexpr Ul kTrackIds = MakeUl("060e2b34010101040107010500000000");
constexpr uint16_t kTrackIdsTag = 0x6102;

constexpr size_t kMaxContexts = 256;

// The static items that the framework's track uses, which the Primer must list too.
constexpr std::array<std::pair<uint16_t, Ul>, 7> kTrackItems = {{
    {tag::kTrackId, MakeUl("060e2b34010101020107010100000000")},
    {tag::kTrackNumber, MakeUl("060e2b34010101020104010300000000")},
    {tag::kSequence, MakeUl("060e2b34010101020601010402040000")},
    {tag::kDataDefinition, MakeUl("060e2b34010101020407010000000000")},
    {tag::kStructuralComponents, MakeUl("060e2b34010101020601010406090000")},
    {tag::kDmFramework, MakeUl("060e2b340101010506010104020c0000")},
    {tag::kDmSchemes, MakeUl("060e2b34010101050102021002020000")},
}};

bool IsScheme(const Ul& label) { return mxf::Same(label, kCryptographicScheme); }

// The nth encrypted label gives way to the nth distinct source label. With `all`, any that are left
// follow the last.
void RestoreLabels(std::vector<Ul>& labels, const std::vector<CryptographicContext>& contexts,
                   bool all) {
  std::vector<Ul> sources;
  for (const CryptographicContext& context : contexts) {
    if (std::count(sources.begin(), sources.end(), context.source_container) == 0) {
      sources.push_back(context.source_container);
    }
  }
  size_t used = 0;
  size_t last = 0;
  for (size_t i = 0; i < labels.size() && !sources.empty(); ++i) {
    if (IsEncryptedContainer(labels[i]))
      labels[last = i] = sources[std::min(used++, sources.size() - 1)];
  }
  for (; all && used > 0 && used < sources.size(); ++used) {
    const auto is_listed = [&](const Ul& label) { return mxf::Same(label, sources[used]); };
    if (std::none_of(labels.begin(), labels.end(), is_listed))
      labels.insert(labels.begin() + static_cast<ptrdiff_t>(++last), sources[used]);
  }
}

// The framework and context, and the segment, sequence and track that lead to them.
std::set<Uuid> FindFrameworkSets(const HeaderMetadata& metadata) {
  std::set<Uuid> gone;
  const auto add_each = [&](const auto& goes) {
    for (const MetadataSet& set : metadata.sets()) {
      const std::optional<Uuid> uid = set.Id(tag::kInstanceUid);
      if (uid && goes(set)) gone.insert(*uid);
    }
  };
  const auto is_gone = [&](const std::optional<Uuid>& uid) { return uid && gone.contains(*uid); };
  add_each([](const MetadataSet& set) {
    return mxf::SameSet(set.key, kCryptographicFramework) ||
           mxf::SameSet(set.key, kCryptographicContext);
  });
  add_each([&](const MetadataSet& set) { return is_gone(set.Id(tag::kDmFramework)); });
  add_each([&](const MetadataSet& set) {
    if (set.kind() != SetKind::kSequence) return false;
    const std::vector<Uuid> components = set.Batch(tag::kStructuralComponents);
    return std::any_of(components.begin(), components.end(), is_gone);
  });
  add_each([&](const MetadataSet& set) { return is_gone(set.Id(tag::kSequence)); });
  return gone;
}

template <typename Edit>
void EditBatch(MetadataSet& set, uint16_t item, const Edit& edit) {
  std::vector<Uuid> elements = set.Batch(item);
  edit(elements);
  set.SetBatch(item, elements);
}

uint32_t FreeTrackId(const HeaderMetadata& metadata, const MetadataSet& package) {
  std::set<uint64_t> taken;
  for (const Uuid& reference : package.Batch(tag::kTracks)) {
    if (const MetadataSet* const track = metadata.Resolve(reference)) {
      taken.insert(track->Number(tag::kTrackId).value_or(0));
    }
  }
  uint32_t id = 1;
  while (taken.contains(id)) ++id;
  return id;
}

struct FrameworkIds {
  Uuid track = crypto::RandomUuid();
  Uuid sequence = crypto::RandomUuid();
  Uuid segment = crypto::RandomUuid();
  Uuid framework = crypto::RandomUuid();
};

void AddSets(HeaderMetadata& metadata, const EncryptedTrack& encrypted, const FrameworkIds& ids) {
  const CryptographicContext& context = encrypted.context;
  const MetadataSet* const found = mxf::FindFilePackage(metadata);
  MetadataSet* const package =
      found != nullptr ? metadata.Resolve(found->Id(tag::kInstanceUid)) : nullptr;
  if (package == nullptr) throw Malformed("it has no File Package");
  for (const auto& [item_tag, item] : kTrackItems) metadata.Register(item, item_tag);

  MetadataSet track = MetadataSet::New(mxf::KeyOfSet(SetKind::kStaticTrack), ids.track);
  track.Set(tag::kTrackId, BigEndian(FreeTrackId(metadata, *package), 4));
  track.Set(tag::kTrackNumber, BigEndian(0, 4));
  track.Set(tag::kSequence, ids.sequence);
  EditBatch(*package, tag::kTracks,
            [&](std::vector<Uuid>& tracks) { tracks.push_back(ids.track); });

  MetadataSet sequence = MetadataSet::New(mxf::KeyOfSet(SetKind::kSequence), ids.sequence);
  sequence.Set(tag::kDataDefinition, kDescriptiveMetadata);
  sequence.SetBatch(tag::kStructuralComponents, {ids.segment});

  MetadataSet segment = MetadataSet::New(mxf::KeyOfSet(SetKind::kDmSegment), ids.segment);
  segment.Set(tag::kDataDefinition, kDescriptiveMetadata);
  segment.Set(tag::kDmFramework, ids.framework);
  if (encrypted.track_id) {
    Bytes batch = BigEndian(uint64_t{1} << 32 | 4, 8);
    AppendBigEndian(batch, *encrypted.track_id, 4);
    segment.Set(metadata.Register(kTrackIds, kTrackIdsTag), batch);
  }

  MetadataSet framework = MetadataSet::New(kCryptographicFramework, ids.framework);
  framework.Set(metadata.Register(kContextSr), context.instance_uid);

  MetadataSet set = MetadataSet::New(kCryptographicContext, context.instance_uid);
  set.Set(metadata.Register(kContextId), context.context_id);
  set.Set(metadata.Register(kSourceContainer), context.source_container);
  set.Set(metadata.Register(kCipherAlgorithm), context.cipher_algorithm);
  set.Set(metadata.Register(kMicAlgorithm), context.mic_algorithm);
  set.Set(metadata.Register(kKeyId), context.key_id);

  for (MetadataSet* added : {&track, &sequence, &segment, &framework, &set}) {
    metadata.Add(std::move(*added));
  }
}

}  // namespace

std::vector<CryptographicContext> ReadContexts(const HeaderMetadata& metadata) {
  std::vector<CryptographicContext> contexts;
  for (const MetadataSet& set : metadata.sets()) {
    if (!mxf::SameSet(set.key, kCryptographicContext)) continue;
    if (contexts.size() == kMaxContexts) throw Malformed("it has too many Cryptographic Contexts");
    const auto item = [&](const Ul& label) {
      const std::optional<uint16_t> item_tag = metadata.TagOf(label);
      return item_tag ? set.Id(*item_tag) : std::nullopt;
    };

    const auto container = item(kSourceContainer);
    const auto key_id = item(kKeyId);
    // An archive file (RDD 48) may name only a checksum, and so neither a cipher nor a key.
    std::optional<Ul> cipher = item(kCipherAlgorithm);
    if (!cipher && key_id.value_or(Uuid{}) == Uuid{}) cipher = Ul{};
    if (!cipher || (*cipher != Ul{} && (!container || !key_id))) {
      throw Malformed("its Cryptographic Context lacks a required item");
    }
    const Uuid instance_uid = set.Id(tag::kInstanceUid).value_or(Uuid{});
    contexts.push_back({instance_uid, item(kContextId).value_or(instance_uid),
                        container.value_or(mxf::kMultipleWrappings), *cipher,
                        item(kMicAlgorithm).value_or(Ul{}), key_id.value_or(Uuid{})});
  }
  return contexts;
}

bool HasSeveralSourceLabels(const std::vector<CryptographicContext>& contexts) {
  return std::any_of(contexts.begin(), contexts.end(), [&](const CryptographicContext& one) {
    return one.source_container != contexts[0].source_container;
  });
}

mxf::HeadEdits RemoveFramework(std::vector<CryptographicContext> contexts, bool may_add_labels) {
  const auto relabel = [contexts = std::move(contexts), may_add_labels](std::vector<Ul>& labels) {
    RestoreLabels(labels, contexts, may_add_labels);
  };
  const auto edit = [relabel](HeaderMetadata& metadata) {
    for (MetadataSet& set : metadata.sets()) set.MergeRepeatedItems();
    const std::set<Uuid> gone = FindFrameworkSets(metadata);
    metadata.Remove({gone.begin(), gone.end()});
    for (MetadataSet& set : metadata.sets()) {
      if (set.kind() == SetKind::kSourcePackage || set.kind() == SetKind::kMaterialPackage) {
        EditBatch(set, tag::kTracks, [&](std::vector<Uuid>& tracks) {
          std::erase_if(tracks, [&](const Uuid& track) { return gone.contains(track); });
        });
      } else if (set.kind() == SetKind::kPreface) {
        EditBatch(set, tag::kEssenceContainers, relabel);
        EditBatch(set, tag::kDmSchemes,
                  [](std::vector<Ul>& schemes) { std::erase_if(schemes, IsScheme); });
      }
    }
  };
  return {relabel, edit};
}

mxf::HeadEdits AddFramework(const std::vector<EncryptedTrack>& tracks) {
  const auto relabel = [tracks](std::vector<Ul>& labels) {
    for (const EncryptedTrack& track : tracks) {
      const auto source = std::find_if(labels.begin(), labels.end(), [&](const Ul& label) {
        return mxf::Same(label, track.context.source_container);
      });
      if (source != labels.end()) *source = track.container;
    }
  };
  const auto edit = [relabel, tracks,
                     ids = std::vector<FrameworkIds>(tracks.size())](HeaderMetadata& metadata) {
    for (size_t i = 0; i < tracks.size(); ++i) AddSets(metadata, tracks[i], ids[i]);
    for (MetadataSet& set : metadata.sets()) {
      if (set.kind() != SetKind::kPreface) continue;
      EditBatch(set, tag::kEssenceContainers, relabel);
      EditBatch(set, tag::kDmSchemes, [](std::vector<Ul>& schemes) {
        if (std::none_of(schemes.begin(), schemes.end(), IsScheme))
          schemes.push_back(kCryptographicScheme);
      });
    }
  };
  return {relabel, edit};
}

}  // namespace reelfs::track
