#include "core/mxf/file_package.h"

#include <limits>

namespace reelfs::mxf {
namespace {

constexpr size_t kUmidSize = 32;

// The first track that holds essence, or failing that the first with an edit rate.
const MetadataSet* FindEssenceTrack(const HeaderMetadata& metadata, const MetadataSet& package) {
  const MetadataSet* fallback = nullptr;
  for (const Uuid& reference : package.Batch(tag::kTracks)) {
    const MetadataSet* const track = metadata.Resolve(reference);
    if (track == nullptr || !RationalOf(*track, tag::kEditRate).valid()) continue;
    if (track->Number(tag::kTrackNumber).value_or(0) != 0) return track;
    if (fallback == nullptr) fallback = track;
  }
  return fallback;
}

uint32_t SoundBytesPerEditUnit(const MetadataSet& descriptor, Rational edit_rate) {
  const Rational sampling = RationalOf(descriptor, tag::kAudioSamplingRate);
  if (!sampling.valid() || !edit_rate.valid()) return 0;
  const uint64_t samples = uint64_t{sampling.numerator} * edit_rate.denominator;
  const uint64_t per = uint64_t{sampling.denominator} * edit_rate.numerator;
  const uint64_t block_align = descriptor.Number(tag::kBlockAlign).value_or(0) & 0xffff;
  if (samples % per != 0 || samples / per > 0xffff) return 0;
  return static_cast<uint32_t>(samples / per * block_align);
}

}  // namespace

const MetadataSet* FindFilePackage(const HeaderMetadata& metadata) {
  const MetadataSet* const data = metadata.Find(SetKind::kEssenceContainerData);
  const std::optional<ByteView> linked =
      data != nullptr ? data->Get(tag::kLinkedPackageUid) : std::nullopt;
  for (const MetadataSet& set : metadata.sets()) {
    if (set.kind() != SetKind::kSourcePackage) continue;
    const std::optional<ByteView> uid = set.Get(tag::kPackageUid);
    if (linked && uid && Equal(*linked, *uid)) return &set;
  }
  return metadata.Find(SetKind::kSourcePackage);
}

std::vector<const MetadataSet*> FindDescriptors(const HeaderMetadata& metadata) {
  const MetadataSet* const package = FindFilePackage(metadata);
  if (package == nullptr) return {};
  const MetadataSet* const top = metadata.Resolve(package->Id(tag::kDescriptor));
  if (top == nullptr) return {};
  if (top->kind() != SetKind::kMultipleDescriptor) return {top};
  std::vector<const MetadataSet*> descriptors;
  for (const Uuid& reference : top->Batch(tag::kFileDescriptors)) {
    if (const MetadataSet* const inner = metadata.Resolve(reference)) descriptors.push_back(inner);
  }
  return descriptors;
}

FilePackage FilePackage::Of(const HeaderMetadata& metadata) {
  FilePackage described;
  const MetadataSet* const package = FindFilePackage(metadata);
  if (package == nullptr) return described;
  if (const auto umid = package->Get(tag::kPackageUid); umid && umid->size() == kUmidSize) {
    described.asset_id = ToArray<16>(umid->last(16));
  }
  if (const MetadataSet* const track = FindEssenceTrack(metadata, *package)) {
    described.edit_rate = RationalOf(*track, tag::kEditRate);
    if (const MetadataSet* const sequence = metadata.Resolve(track->Id(tag::kSequence))) {
      described.duration = sequence->Number(tag::kDuration).value_or(0);
    }
    // An unknown duration is written as -1.
    if (described.duration > std::numeric_limits<int64_t>::max()) described.duration = 0;
  }
  described.stereoscopic = metadata.Find(SetKind::kStereoscopicPictureSubDescriptor) != nullptr;
  if (const auto descriptors = FindDescriptors(metadata); !descriptors.empty()) {
    described.container = descriptors[0]->Id(tag::kEssenceContainer).value_or(Ul{});
    described.sound_bytes_per_edit_unit =
        SoundBytesPerEditUnit(*descriptors[0], described.edit_rate);
  }
  return described;
}

}  // namespace reelfs::mxf
