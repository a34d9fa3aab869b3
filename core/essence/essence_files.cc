#include "core/essence/essence_files.h"

#include <set>

#include "core/base/text.h"
#include "core/essence/wav.h"
#include "core/mxf/description.h"
#include "core/mxf/structure.h"

namespace reelfs::essence {
namespace {

using Coding = mxf::EssenceDescription::Coding;
using Form = Series::Form;

constexpr size_t kMaxTracks = 1024;

std::string NumberedName(const Series& series, uint64_t value) {
  const bool eyes = series.form == Form::kNumberedEyes;
  return fmt::format("{}{:06}{}{}", series.stem, eyes ? value / 2 : value,
                     !eyes            ? ""
                     : value % 2 == 0 ? "L"
                                      : "R",
                     series.extension);
}

std::string ExtensionFor(const std::string& media_type) {
  const std::string type = ToLower(media_type);
  if (type == "image/png") return ".png";
  if (type.find("font") != std::string::npos)
    return type.find("otf") != std::string::npos ? ".otf" : ".ttf";
  return type.find("xml") != std::string::npos ? ".xml" : ".bin";
}

// `alone` says that the file has no other track.
const mxf::EssenceDescription* DescriptorOf(const mxf::Ul& key, bool alone,
                                            const mxf::Description& description) {
  const auto number = static_cast<uint32_t>(LoadBigEndian(ByteView(key).last(4)));
  const std::string kind = mxf::IsPictureElement(key) ? "picture"
                           : mxf::IsSoundElement(key) ? "sound"
                                                      : "";
  const mxf::EssenceDescription* of_kind = nullptr;
  for (const mxf::EssenceDescription& essence : description.essence) {
    if (essence.track_number == number) return &essence;
    if (of_kind == nullptr && essence.kind == kind) of_kind = &essence;
  }
  // A second track, such as Dolby Vision's, is not what the first one's descriptor describes.
  return alone && description.essence.size() == 1 && kind.empty() ? description.essence.data()
                                                                  : of_kind;
}

void NameTrack(Series& series, const mxf::EssenceDescription* essence, bool stereoscopic) {
  const auto be = [&](Form form, const char* stem, const char* extension) {
    series.form = form;
    series.stem = stem;
    series.extension = extension;
  };
  const Coding coding = essence != nullptr ? essence->coding : Coding::kOther;
  if (coding == Coding::kJpeg2000) {
    be(stereoscopic ? Form::kNumberedEyes : Form::kNumbered, "", ".j2c");
  } else if (coding == Coding::kMpeg2) {
    be(Form::kOneFile, "picture", ".m2v");
  } else if (coding == Coding::kTimedText && series.offsets.size() == 1) {
    be(Form::kOneFile, "subtitles", ".xml");
  } else if (coding == Coding::kPcm && essence->Number("channels") * essence->Number("bits") != 0) {
    be(Form::kOneFile, "sound", ".wav");
    const auto number = [&](std::string_view name) {
      return static_cast<uint32_t>(essence->Number(name));
    };
    series.prefix = WavHeader(number("channels"), number("sampling_rate"), number("bits"),
                              series.starts.back());
    series.padding = series.starts.back() % 2;
  } else {
    be(Form::kNumbered, "", ".bin");
  }
}

// A second track of a kind is told from the first by its place in the file.
void MakeNamesDistinct(std::vector<Series>& all) {
  std::set<std::string> taken;
  for (size_t i = 0; i < all.size(); ++i) {
    if (!taken.insert(all[i].stem + all[i].extension).second)
      all[i].stem = fmt::format("track{}-{}", i + 1, all[i].stem);
  }
}

}  // namespace

EssenceFiles::EssenceFiles(std::vector<Series> series) : series_(std::move(series)) {
  for (size_t i = 0; i < series_.size(); ++i) {
    if (series_[i].form == Form::kOneFile) single_[series_[i].stem + series_[i].extension] = i;
  }
}

EssenceFiles EssenceFiles::Scan(const View& track, uint64_t run_in) {
  // A packet's value is all that is wanted of it, so its header counts as what it loses.
  const mxf::Structure structure =
      mxf::ScanStructure(track, run_in, [](const mxf::Klv& klv, mxf::KlvReader&) {
        const bool essence = mxf::BelongsInBody(klv.key) && !mxf::IsSystemItem(klv.key);
        return essence ? std::optional(mxf::Converted{klv.key, klv.length}) : std::nullopt;
      });
  std::vector<Series> tracks;
  std::vector<mxf::Ul> keys;
  std::map<uint32_t, Series> streams;
  size_t current = 0;
  structure.ForEachPacket([&](size_t partition, size_t i, Range range) {
    const mxf::BodyPacket& packet = structure.packets[i];
    if (packet.role != mxf::Role::kConverted) return;
    const Range value{range.begin + static_cast<uint64_t>(-packet.resize), range.end};
    const mxf::PartitionPack& pack = structure.partitions[partition].pack;
    if (pack.generic_stream()) {
      // A stream that is repeated counts once.
      if (pack.body_offset == 0 && i == structure.first_packet[partition])
        streams[pack.body_sid] = Series();
      streams[pack.body_sid].Add(value);
      return;
    }
    // A packet that is no element (a damaged triplet) is taken for the next track's, so that it
    // keeps its number and fails when it is read.
    const mxf::Ul& key = structure.keys[packet.key];
    const bool element = key[4] == 1;
    current = element ? static_cast<size_t>(std::find(keys.begin(), keys.end(), key) - keys.begin())
                      : (current + 1) % std::max<size_t>(1, keys.size());
    if (current == kMaxTracks)
      Fail(Fault::kUnsupported, "{}: has more than {} tracks", track.name(), kMaxTracks);
    if (element && current == keys.size()) keys.push_back(key);
    if (current == tracks.size()) tracks.emplace_back();
    tracks[current].Add(value);
  });

  const mxf::Description description = mxf::Description::Read(track, structure.partitions);
  for (size_t i = 0; i < tracks.size(); ++i) {
    NameTrack(tracks[i],
              i < keys.size() ? DescriptorOf(keys[i], keys.size() == 1, description) : nullptr,
              description.stereoscopic);
  }
  std::map<uint32_t, const mxf::AncillaryResource*> resources;
  for (const mxf::AncillaryResource& resource : description.resources)
    resources[resource.body_sid] = &resource;
  for (auto& [body_sid, series] : streams) {
    const mxf::AncillaryResource* const resource = resources[body_sid];
    series.stem = resource != nullptr ? ToString(resource->id) : fmt::format("stream{}", body_sid);
    series.extension = ExtensionFor(resource != nullptr ? resource->media_type : "");
    tracks.push_back(std::move(series));
  }
  MakeNamesDistinct(tracks);
  return EssenceFiles(std::move(tracks));
}

std::vector<std::string> EssenceFiles::Names() const {
  std::vector<std::string> names;
  for (const auto& single : single_) names.push_back(single.first);
  for (const Series& series : series_) {
    for (size_t i = 0; series.form != Form::kOneFile && i < series.offsets.size(); ++i)
      names.push_back(NumberedName(series, i));
  }
  std::sort(names.begin(), names.end());
  return names;
}

std::optional<EssenceFiles::File> EssenceFiles::Find(const std::string& name) const {
  if (const auto single = single_.find(name); single != single_.end()) {
    return File{&series_[single->second], {0, series_[single->second].offsets.size()}};
  }
  for (const Series& series : series_) {
    if (series.form == Form::kOneFile || !name.starts_with(series.stem)) continue;
    const std::string_view rest = std::string_view(name).substr(series.stem.size());
    const size_t digits = std::min(rest.size(), rest.find_first_not_of("0123456789"));
    uint64_t value = ParseUnsigned(rest.substr(0, digits)).value_or(0);
    if (series.form == Form::kNumberedEyes)
      value = 2 * value + (rest.substr(digits).starts_with('R') ? 1 : 0);
    if (value < series.offsets.size() && NumberedName(series, value) == name)
      return File{&series, {value, value + 1}};
  }
  return std::nullopt;
}

uint64_t EssenceFiles::File::size() const {
  return series->prefix.size() + (series->starts[values.end] - series->starts[values.begin]) +
         series->padding;
}

uint64_t EssenceFiles::memory_size() const {
  uint64_t size = 0;
  for (const Series& series : series_) size += 2 * sizeof(Series) + 16 * series.offsets.size();
  return size;
}

Bytes EssenceFiles::Serialize() const {
  Bytes record;
  for (const Series& series : series_) {
    record.push_back(static_cast<uint8_t>(series.form));
    AppendSized(record, series.stem);
    AppendSized(record, series.extension);
    AppendSized(record, series.prefix);
    AppendBigEndian(record, series.padding, 1);
    AppendBigEndian(record, series.offsets.size(), 8);
    for (size_t i = 0; i < series.offsets.size(); ++i) {
      AppendBigEndian(record, series.offsets[i], 8);
      AppendBigEndian(record, series.starts[i + 1] - series.starts[i], 8);
    }
  }
  return record;
}

EssenceFiles EssenceFiles::Deserialize(ByteView record) {
  std::vector<Series> all;
  for (ByteReader reader(record); !reader.done();) {
    Series series{Form{reader.U8()},
                  reader.SizedText(),
                  reader.SizedText(),
                  ToBytes(reader.Sized()),
                  reader.U8(),
                  {},
                  {0}};
    for (uint64_t count = reader.U64(); count > 0; --count) {
      const uint64_t offset = reader.U64();
      series.Add({offset, offset + reader.U64()});
    }
    all.push_back(std::move(series));
  }
  return EssenceFiles(std::move(all));
}

}  // namespace reelfs::essence
