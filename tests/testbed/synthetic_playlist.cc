#include "tests/testbed/synthetic_playlist.h"

#include <fmt/format.h>

namespace reelfs::testbed {

std::string CinemaPlaylist(const Uuid& id, const std::string& title,
                           const std::vector<ReelSpec>& reels) {
  std::string list;
  for (const ReelSpec& reel : reels) {
    list += "<Reel><AssetList>\n";
    for (const ResourceSpec& one : reel) {
      list += fmt::format(
          "<{0}><Id>{1}</Id><EditRate>24 1</EditRate><EntryPoint>{2}</EntryPoint>"
          "<Duration>{3}</Duration>{4}</{0}>\n",
          one.role, ToUrn(one.asset), one.entry_point, one.duration, one.more);
    }
    list += "</AssetList></Reel>\n";
  }
  return fmt::format(
      "<CompositionPlaylist><Id>{}</Id><ContentTitleText>{}</ContentTitleText>\n"
      "<ReelList>{}</ReelList></CompositionPlaylist>\n",
      ToUrn(id), title, list);
}

std::string ImfPlaylist(const Uuid& id, const std::string& title, const std::string& edit_rate,
                        const std::vector<ReelSpec>& segments) {
  std::string list;
  for (const ReelSpec& segment : segments) {
    list += "<Segment><SequenceList>\n";
    for (size_t i = 0; i < segment.size(); ++i) {
      const ResourceSpec& one = segment[i];
      if (i == 0 || segment[i - 1].role != one.role)
        list += fmt::format("<{0}><TrackId>{0}</TrackId><ResourceList>\n", one.role);
      list += fmt::format(
          "<Resource>{}<EntryPoint>{}</EntryPoint><SourceDuration>{}</SourceDuration>"
          "<TrackFileId>{}</TrackFileId>{}</Resource>\n",
          one.role == "MainAudioSequence" ? "<EditRate>48000 1</EditRate>" : "", one.entry_point,
          one.duration, ToUrn(one.asset), one.more);
      if (i + 1 == segment.size() || segment[i + 1].role != one.role)
        list += fmt::format("</ResourceList></{}>\n", one.role);
    }
    list += "</SequenceList></Segment>\n";
  }
  return fmt::format(
      "<CompositionPlaylist><Id>{}</Id><ContentTitle>{}</ContentTitle><EditRate>{}</EditRate>\n"
      "<SegmentList>{}</SegmentList></CompositionPlaylist>\n",
      ToUrn(id), title, edit_rate, list);
}

std::string AssetMap(const std::map<Uuid, std::string>& paths) {
  std::string list;
  for (const auto& [id, path] : paths) {
    list += fmt::format(
        "<Asset><Id>{}</Id><ChunkList><Chunk><Path>{}</Path></Chunk></ChunkList></Asset>\n",
        ToUrn(id), path);
  }
  return "<AssetMap><AssetList>\n" + list + "</AssetList></AssetMap>\n";
}

TrackSpec CinemaSound(size_t frames, uint32_t channels, uint64_t seed) {
  TrackSpec spec{.seed = seed,
                 .essence = TrackSpec::Essence::kSound,
                 .index = TrackSpec::Index::kConstantSize,
                 .channels = channels};
  spec.units.assign(frames, {{uint64_t{2000} * 3 * channels, kSoundElement}});
  return spec;
}

}  // namespace reelfs::testbed
