#include "core/track/compact_layout.h"

#include "core/mxf/head_fetcher.h"
#include "core/mxf/relayout.h"
#include "core/track/triplet_sizer.h"

namespace reelfs::track {

CompactTrack ScanCompact(const View& source, uint64_t run_in) {
  TrackInfo sampled;
  TripletSizer sizer(sampled);
  const mxf::Structure structure =
      mxf::ScanStructure(mxf::HeadFetcher(source, run_in), run_in, std::ref(sizer));
  CompactTrack track{TrackInfo::Read(source, structure.partitions), nullptr};
  const auto is_triplet = [](const mxf::BodyPacket& packet) {
    return packet.role == mxf::Role::kConverted;
  };
  if (std::none_of(structure.packets.begin(), structure.packets.end(), is_triplet)) return track;
  track.info.samples = std::move(sampled.samples);
  track.info.CheckUsable(source.name());
  track.has_bad_triplets =
      sizer.guessed() ||
      std::any_of(track.info.samples.begin(), track.info.samples.end(),
                  [&](const auto& sample) { return !track.info.FindContext(sample.context_link); });
  track.map = std::make_shared<mxf::ExtentMap>(
      mxf::Relayout(source, structure, track.info.package, RemoveFramework(track.info.contexts)));
  return track;
}

}  // namespace reelfs::track
