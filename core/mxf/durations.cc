#include "core/mxf/durations.h"

namespace reelfs::mxf {

void SetDurations(HeaderMetadata& metadata, const FilePackage& package, uint64_t edit_units) {
  const auto at_rate = [&](Rational rate) {
    const Rational own = package.edit_rate;
    if (!rate.valid() || !own.valid()) return edit_units;
    __extension__ using Wide = unsigned __int128;
    return static_cast<uint64_t>(Wide{edit_units} * rate.numerator * own.denominator /
                                 rate.denominator / own.numerator);
  };
  for (MetadataSet& set : metadata.sets()) {
    if (set.Get(tag::kSampleRate) && set.Get(tag::kEssenceContainer)) {
      // 3D descriptors give twice the rate, but count edit units all the same.
      set.Set(
          tag::kContainerDuration,
          BigEndian(package.stereoscopic ? edit_units : at_rate(RationalOf(set, tag::kSampleRate)),
                    8));
    }
    MetadataSet* const sequence =
        set.kind() == SetKind::kTimelineTrack ? metadata.Resolve(set.Id(tag::kSequence)) : nullptr;
    if (sequence == nullptr) continue;
    uint64_t left = at_rate(RationalOf(set, tag::kEditRate));
    sequence->Set(tag::kDuration, BigEndian(left, 8));
    const std::vector<Uuid> components = sequence->Batch(tag::kStructuralComponents);
    for (const Uuid& reference : components) {
      MetadataSet* const component = metadata.Resolve(reference);
      if (component == nullptr) continue;
      const uint64_t duration = reference == components.back()
                                    ? left
                                    : std::min(left, component->Number(tag::kDuration).value_or(0));
      component->Set(tag::kDuration, BigEndian(duration, 8));
      left -= duration;
    }
  }
}

}  // namespace reelfs::mxf
