// Uncompressed YCbCr video (RFC 4175, ST 2110-20) as YUV4MPEG2.
#include <fmt/format.h>

#include "core/base/text.h"
#include "core/pep/depacketiser.h"

namespace reelfs::pep {
namespace {

constexpr std::string_view kFrameMark = "FRAME\n";
constexpr uint64_t kMaxSide = 8192;

// The samples of one group of pixels, in the order in which they are sent.
struct Sampling {
  struct Sample {
    uint8_t plane = 0;  // Y, Cb, Cr.
    uint8_t x = 0;      // Within the group, in that plane's samples.
    uint8_t y = 0;
  };

  std::string_view name;
  size_t width = 1;
  size_t height = 1;
  std::vector<Sample> samples;
};

std::optional<Sampling> SamplingNamed(const std::string& name) {
  if (name == "ycbcr-4:4:4") return Sampling{"444", 1, 1, {{1}, {0}, {2}}};
  if (name == "ycbcr-4:2:2") return Sampling{"422", 2, 1, {{1}, {0}, {2}, {0, 1}}};
  if (name == "ycbcr-4:2:0")
    return Sampling{"420", 2, 2, {{0}, {0, 1}, {0, 0, 1}, {0, 1, 1}, {1}, {2}}};
  return std::nullopt;
}

// A unit is one frame. What has been lost of it is black.
class RawVideo final : public Depacketiser {
 public:
  RawVideo(const RtpFormat& format, Sampling sampling, size_t width, size_t height, size_t depth)
      : format_(format),
        sampling_(std::move(sampling)),
        depth_(depth),
        interlaced_(!format.Parameter("interlace").empty()) {
    const size_t chroma_width = (width + sampling_.width - 1) / sampling_.width;
    const size_t chroma_height = (height + sampling_.height - 1) / sampling_.height;
    planes_ = {{{0, width, height},
                {width * height, chroma_width, chroma_height},
                {width * height + chroma_width * chroma_height, chroma_width, chroma_height}}};
    samples_ = width * height + 2 * chroma_width * chroma_height;
  }

  std::string_view file_name() const override { return "video.y4m"; }

  Bytes Head(uint64_t /*size*/) const override {
    const std::string exact = format_.Parameter("exactframerate");
    const std::vector<std::string_view> rate = Split(exact, "/");
    // YUV4MPEG2 must have a rate, and RFC 4175 by itself gives none.
    return ToBytes(
        AsBytes(fmt::format("YUV4MPEG2 W{} H{} F{}:{} I{} A1:1 C{}{}\n", planes_[0].width,
                            planes_[0].height, ParseUnsigned(rate[0]).value_or(25),
                            rate.size() > 1 ? ParseUnsigned(rate[1]).value_or(1) : 1,
                            interlaced_ ? 't' : 'p', sampling_.name, depth_ == 10 ? "p10" : "")));
  }

  std::vector<MediaUnit> Divide(const EachPacket& each) const override {
    std::vector<MediaUnit> units;
    uint32_t place = 0;
    uint32_t timestamp = 0;
    bool was_second_field = false;
    each([&](const MediaPacket& packet) {
      const bool second_field =
          interlaced_ && packet.payload.size() > 4 && packet.payload[4] >= 0x80;
      // Each field has a timestamp of its own.
      const bool new_frame =
          packet.header.timestamp != timestamp && (!second_field || was_second_field);
      if (packet.starts_anew || new_frame)
        units.push_back({kFrameMark.size() + samples_ * sample_size(), place, 0});
      ++units.back().count;
      ++place;
      timestamp = packet.header.timestamp;
      was_second_field = second_field;
    });
    return units;
  }

  void Render(const EachPacket& each, Bytes& out) const override {
    Append(out, AsBytes(kFrameMark));
    out.resize(out.size() + samples_ * sample_size());
    uint8_t* const frame = out.data() + kFrameMark.size();
    for (size_t i = 0; i < samples_; ++i)
      Store(frame, i, (i < planes_[1].first ? 16U : 128U) << (depth_ - 8));
    each([&](const MediaPacket& packet) {
      const ByteView headers = packet.payload.first(ClearBytes(format_, packet.payload));
      ByteView data = packet.payload.subspan(headers.size());
      for (size_t at = 2; at + 6 <= headers.size(); at += 6) {
        const size_t size = std::min<size_t>(data.size(), LoadBigEndian(headers.subspan(at, 2)));
        const size_t line = LoadBigEndian(headers.subspan(at + 2, 2));
        Place(data.first(size), LoadBigEndian(headers.subspan(at + 4, 2)) & 0x7fff,
              interlaced_ ? 2 * (line & 0x7fff) + (line >> 15) : line & 0x7fff, frame);
        data = data.subspan(size);
      }
    });
  }

 private:
  struct Plane {
    size_t first = 0;
    size_t width = 0;
    size_t height = 0;
  };

  size_t sample_size() const { return depth_ == 8 ? 1 : 2; }

  void Store(uint8_t* frame, size_t sample, unsigned value) const {
    frame[sample * sample_size()] = static_cast<uint8_t>(value);
    if (depth_ > 8) frame[2 * sample + 1] = static_cast<uint8_t>(value >> 8);
  }

  // Samples are packed with no gaps, most significant bit first.
  void Place(ByteView data, size_t x, size_t y, uint8_t* frame) const {
    const uint8_t* next = data.data();
    unsigned bits = 0;
    size_t held = 0;
    const size_t groups = 8 * data.size() / (depth_ * sampling_.samples.size());
    for (size_t group = x / sampling_.width; group < x / sampling_.width + groups; ++group) {
      for (const Sampling::Sample& sample : sampling_.samples) {
        for (; held < depth_; held += 8) bits = bits << 8 | *next++;
        held -= depth_;
        const Plane& plane = planes_[sample.plane];
        const size_t column = sample.plane == 0 ? group * sampling_.width + sample.x : group;
        const size_t row = sample.plane == 0 ? y + sample.y : y / sampling_.height;
        if (column < plane.width && row < plane.height)
          Store(frame, plane.first + row * plane.width + column,
                bits >> held & ((1U << depth_) - 1));
      }
    }
  }

  const RtpFormat format_;
  const Sampling sampling_;
  const size_t depth_;
  const bool interlaced_;
  std::array<Plane, 3> planes_;
  size_t samples_ = 0;
};

}  // namespace

std::unique_ptr<const Depacketiser> DepacketiseRawVideo(const RtpFormat& format) {
  const auto number = [&](const char* name) {
    return ParseUnsigned(format.Parameter(name)).value_or(0);
  };
  const std::optional<Sampling> sampling = SamplingNamed(ToLower(format.Parameter("sampling")));
  const bool sized = std::min(number("width"), number("height")) > 0 &&
                     std::max(number("width"), number("height")) <= kMaxSide;
  if (!sampling || !sized || (number("depth") != 8 && number("depth") != 10)) return nullptr;
  if (sampling->height > 1 && !format.Parameter("interlace").empty()) return nullptr;
  return std::make_unique<RawVideo>(format, *sampling, number("width"), number("height"),
                                    number("depth"));
}

}  // namespace reelfs::pep
