#include "core/composition/channels.h"

#include "core/base/text.h"

namespace reelfs::composition {
namespace {

using enum Channel;

constexpr mxf::Ul kChannelLabels = mxf::MakeUl("060e2b340401010d0302010000000000");
constexpr mxf::Ul kSoundfieldLabels = mxf::MakeUl("060e2b340401010d0302020000000000");
constexpr mxf::Ul kCinemaAssignments = mxf::MakeUl("060e2b340401010b0402021003010000");

struct DictionaryEntry {
  Channel channel;
  uint16_t number;  // Bytes 12 and 13 of its label.
  std::string_view symbol;
  std::string_view name;
};

// The first entry for a channel is the one that a film is labelled with.
constexpr std::array<DictionaryEntry, 21> kDictionary = {{
    {kL, 0x0100, "chL", "Left"},
    {kR, 0x0200, "chR", "Right"},
    {kC, 0x0300, "chC", "Center"},
    {kLfe, 0x0400, "chLFE", "LFE"},
    {kLs, 0x0500, "chLs", "Left Surround"},
    {kRs, 0x0600, "chRs", "Right Surround"},
    {kLs, 0x0700, "chLss", "Left Side Surround"},
    {kRs, 0x0800, "chRss", "Right Side Surround"},
    {kLrs, 0x0900, "chLrs", "Left Rear Surround"},
    {kRrs, 0x0a00, "chRrs", "Right Rear Surround"},
    {kLc, 0x0b00, "chLc", "Left Center"},
    {kRc, 0x0c00, "chRc", "Right Center"},
    {kCs, 0x0d00, "chCs", "Center Surround"},
    {kHearingImpaired, 0x0e00, "chHI", "Hearing Impaired"},
    {kVisuallyImpaired, 0x0f00, "chVIN", "Visually Impaired-Narrative"},
    {kC, 0x2001, "chM1", ""},
    {kL, 0x2003, "chLt", ""},
    {kR, 0x2004, "chRt", ""},
    {kLs, 0x2005, "chLst", ""},
    {kRs, 0x2006, "chRst", ""},
    {kCs, 0x2007, "chS", ""},
}};

mxf::Ul Numbered(mxf::Ul label, uint16_t number) {
  StoreBigEndian(MutableBytes(label).subspan(11, 2), number);
  return label;
}

Channel ChannelNamed(std::string_view symbol) {
  std::string name = ToLower(Trim(symbol));
  if (!name.starts_with("ch")) name = "ch" + name;
  if (name == "chvi" || name == "chvi-n") return kVisuallyImpaired;
  for (const DictionaryEntry& entry : kDictionary) {
    if (ToLower(entry.symbol) == name) return entry.channel;
  }
  return kOther;
}

Channels ByLabels(const Asset& sound, size_t count) {
  Channels channels(count, kOther);
  for (const Asset::ChannelLabel& label : sound.channel_labels) {
    if (label.channel >= count) continue;
    channels[label.channel] = ChannelNamed(label.symbol);
    for (const DictionaryEntry& entry : kDictionary) {
      if (mxf::Same(label.dictionary_id, Numbered(kChannelLabels, entry.number)))
        channels[label.channel] = entry.channel;
    }
  }
  return channels;
}

// "51/L,R,C,LFE,Ls,Rs,HI,VIN,-,-", as in ST 429-16.
Channels ByConfiguration(std::string_view configuration) {
  Channels channels;
  for (const std::string_view symbol :
       Split(configuration.substr(configuration.find('/') + 1), ","))
    channels.push_back(ChannelNamed(symbol));
  return channels;
}

// The static configurations of ST 429-2. The fourth says nothing of its channels.
Channels ByAssignmentLabel(const Asset& sound) {
  const mxf::Ul label = sound.descriptors[0].Id(mxf::tag::kChannelAssignment).value_or(mxf::Ul{});
  switch (mxf::Same(label, kCinemaAssignments, 14) ? label[14] : 0) {
    case 1:
      return ByConfiguration("L,R,C,LFE,Ls,Rs,HI,VIN");
    case 2:
      return ByConfiguration("L,R,C,LFE,Ls,Rs,Cs,-,HI,VIN");
    case 3:
      return ByConfiguration("L,R,C,LFE,Ls,Rs,Lc,Rc,HI,VIN");
    case 5:
      return ByConfiguration("L,R,C,LFE,Lss,Rss,Lrs,Rrs,HI,VIN");
    default:
      return {};
  }
}

Channels InUsualOrder(size_t count, const package::Document& playlist) {
  if (count == 1) return {kC};
  // IMF has no usual order past 5.1.
  if (playlist.standard == package::Standard::kImf && count != 2 && count != 6) return {};
  // Only the title, by the cinemas' naming convention, tells whether channels 11 and 12 are in use.
  const std::string& title = playlist.playlist.title;
  const bool rears = title.find("_71_") != title.npos || title.find("_71-") != title.npos;
  return ByConfiguration(rears ? "L,R,C,LFE,Ls,Rs,HI,VIN,-,-,Lrs,Rrs" : "L,R,C,LFE,Ls,Rs,HI,VIN");
}

bool Has(const Channels& channels, Channel channel) {
  return std::count(channels.begin(), channels.end(), channel) > 0;
}

}  // namespace

Channels AssignChannels(const Asset& sound, const package::Document& playlist) {
  const size_t count = sound.essence.Number("channels");
  const auto tells = [](const Channels& channels) {
    return std::any_of(channels.begin(), channels.end(), [](Channel one) { return one != kOther; });
  };
  Channels channels = ByLabels(sound, count);
  const bool labelled_imf =
      playlist.standard == package::Standard::kImf && !sound.channel_labels.empty();
  if (!tells(channels) && !labelled_imf)
    channels = ByConfiguration(playlist.playlist.sound_configuration);
  if (!tells(channels) && !labelled_imf) channels = ByAssignmentLabel(sound);
  if (!tells(channels) && !labelled_imf) channels = InUsualOrder(count, playlist);
  channels.resize(count, kOther);
  for (auto channel = channels.begin(); channel != channels.end(); ++channel) {
    if (std::find(channels.begin(), channel, *channel) != channel) *channel = kOther;
  }
  return channels;
}

Channels SoundfieldFor(const Channels& used) {
  Channels speakers;
  for (auto one = kL; one < kHearingImpaired;
       one = Channel{static_cast<uint8_t>(static_cast<int>(one) + 1)}) {
    if (Has(used, one)) speakers.push_back(one);
  }
  if (speakers.empty() || speakers == Channels{kC}) return speakers;
  if (speakers.back() <= kR) return {kL, kR};
  if (Has(used, kLrs) || Has(used, kRrs)) return {kL, kR, kC, kLfe, kLrs, kRrs, kLs, kRs};
  if (Has(used, kLc) || Has(used, kRc)) return {kL, kR, kC, kLfe, kLc, kRc, kLs, kRs};
  if (Has(used, kCs)) return {kL, kR, kC, kLfe, kCs, kLs, kRs};
  return {kL, kR, kC, kLfe, kLs, kRs};
}

McaLabel LabelOf(Channel channel, const Channels& track) {
  const bool side = Has(track, kLrs) && (channel == kLs || channel == kRs);
  const auto* const entry =
      std::find_if(kDictionary.begin(), kDictionary.end(), [&](const DictionaryEntry& one) {
        return one.channel == channel && (!side || one.symbol.ends_with("ss"));
      });
  return {Numbered(kChannelLabels, entry->number), entry->symbol, entry->name};
}

std::optional<McaLabel> SoundfieldLabelOf(const Channels& track) {
  const auto label = [](uint16_t number, std::string_view symbol, std::string_view name) {
    return McaLabel{Numbered(kSoundfieldLabels, number), symbol, name};
  };
  if (track[0] >= kHearingImpaired) return std::nullopt;
  if (track.size() == 1) return label(0x0500, "sgM", "1.0 Monaural");
  if (track.size() == 2) return label(0x2001, "sgST", "Standard Stereo");
  if (Has(track, kLrs)) return label(0x0200, "sg71", "7.1DS");
  if (Has(track, kLc)) return label(0x0300, "sgSDS", "7.1SDS");
  if (Has(track, kCs)) return label(0x0400, "sg61", "6.1");
  return label(0x0100, "sg51", "5.1");
}

}  // namespace reelfs::composition
