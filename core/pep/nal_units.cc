// H.264 (RFC 6184) and H.265 (RFC 7798) as Annex B streams.
#include <utility>

#include "core/base/text.h"
#include "core/crypto/base64.h"
#include "core/pep/depacketiser.h"

namespace reelfs::pep {
namespace {

constexpr std::array<uint8_t, 4> kLongStartCode = {0, 0, 0, 1};

// A NAL unit that has lost a fragment is left out.
class NalUnits final : public Depacketiser {
 public:
  explicit NalUnits(const RtpFormat& format)
      : h265_(format.encoding == "h265"), header_size_(h265_ ? 2 : 1) {
    for (const char* const name : {"sprop-parameter-sets", "sprop-vps", "sprop-sps", "sprop-pps"}) {
      const std::string sets = format.Parameter(name);
      for (const std::string_view set : Split(sets, ",\"")) {
        if (const Bytes unit = crypto::FromBase64(set).value_or(Bytes()); !unit.empty())
          AddUnit(unit, parameter_sets_);
      }
    }
  }

  std::string_view file_name() const override { return h265_ ? "video.h265" : "video.h264"; }
  bool needs_key() const override { return true; }
  Bytes Head(uint64_t /*size*/) const override { return parameter_sets_; }

  std::vector<MediaUnit> Divide(const EachPacket& each) const override {
    std::vector<MediaUnit> units;
    std::optional<size_t> open;  // Where the fragments of an unfinished NAL unit start among them.
    uint32_t place = 0;
    Bytes rendered;
    each([&](const MediaPacket& packet) {
      const std::optional<uint8_t> flags = FragmentHeader(packet.payload);
      const bool starts = !flags || (*flags & 0x80) != 0;
      if (open && (starts || packet.lost_before > 0 || packet.starts_anew || packet.damaged))
        units.resize(*std::exchange(open, std::nullopt));
      ++place;
      // It keeps a place, so that reading there fails and nothing goes missing in silence.
      if (packet.damaged) return units.push_back({packet.payload.size(), place - 1, 1});
      if (!starts && !open) return;
      if (flags && starts) open = units.size();
      rendered.clear();
      Add(packet.payload, rendered);
      units.push_back({rendered.size(), place - 1, 1});
      if (flags && (*flags & 0x40) != 0) open.reset();
    });
    if (open) units.resize(*open);
    return units;
  }

  void Render(const EachPacket& each, Bytes& out) const override {
    each([&](const MediaPacket& packet) { Add(packet.payload, out); });
  }

 private:
  static void AddUnit(ByteView unit, Bytes& out) {
    Append(out, kLongStartCode);
    Append(out, unit);
  }

  unsigned TypeOf(ByteView payload) const {
    return h265_ ? payload[0] >> 1 & 63U : payload[0] & 31U;
  }

  std::optional<uint8_t> FragmentHeader(ByteView payload) const {
    if (payload.size() <= header_size_ || TypeOf(payload) != (h265_ ? 49 : 28)) return std::nullopt;
    return payload[header_size_];
  }

  void Add(ByteView payload, Bytes& out) const {
    if (payload.size() < header_size_) return;
    if (const std::optional<uint8_t> flags = FragmentHeader(payload)) {
      if ((*flags & 0x80) != 0) {
        AddUnit(payload.first(header_size_), out);
        out[out.size() - header_size_] = static_cast<uint8_t>(
            h265_ ? (payload[0] & 0x81) | (*flags & 63) << 1 : (payload[0] & 0xe0) | (*flags & 31));
      }
      Append(out, payload.subspan(header_size_ + 1));
    } else if (TypeOf(payload) == (h265_ ? 48 : 24)) {
      for (ByteView rest = payload.subspan(header_size_);
           rest.size() > 2 && LoadBigEndian(rest.first(2)) <= rest.size() - 2;) {
        const size_t size = LoadBigEndian(rest.first(2));
        AddUnit(rest.subspan(2, size), out);
        rest = rest.subspan(2 + size);
      }
    } else if (TypeOf(payload) < (h265_ ? 48 : 24)) {
      AddUnit(payload, out);
    }
  }

  const bool h265_;
  const size_t header_size_;
  Bytes parameter_sets_;
};

}  // namespace

std::unique_ptr<const Depacketiser> DepacketiseNalUnits(const RtpFormat& format) {
  // These send NAL units out of their order.
  if (format.Parameter("packetization-mode") == "2" ||
      ParseUnsigned(format.Parameter("sprop-max-don-diff")).value_or(0) > 0)
    return nullptr;
  return std::make_unique<NalUnits>(format);
}

}  // namespace reelfs::pep
