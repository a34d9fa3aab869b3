#include "core/pep/parameters.h"

#include <arpa/inet.h>

#include <nlohmann/json.hpp>

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/text.h"

namespace reelfs::pep {
namespace {

using Json = nlohmann::json;

constexpr size_t kMaxMedia = 64;

// What either kind of sidecar says, by the names of SDP.
struct Items {
  std::map<std::string, std::string> values;
  std::string port;
  std::vector<std::pair<std::string, std::string>> sub_streams;
  std::string address;
  bool is_rtp = false;
  std::string payload_type;
  RtpFormat rtp;
};

std::vector<std::string_view> Words(std::string_view text) {
  std::vector<std::string_view> words = Split(text, " \t");
  std::erase(words, "");
  return words;
}

uint32_t NumberIn(std::string_view text) {
  return static_cast<uint32_t>(
      std::min<uint64_t>(ParseUnsigned(Trim(text)).value_or(0), UINT32_MAX));
}

void ReadRtpMap(std::string_view map, RtpFormat& rtp) {
  const std::vector<std::string_view> parts = Split(map, "/");
  rtp.encoding = Trim(parts[0]);
  rtp.clock_rate = parts.size() > 1 ? NumberIn(parts[1]) : 0;
  rtp.channels = parts.size() > 2 ? NumberIn(parts[2]) : 1;
}

// `line` keeps its case, since some values are Base64.
void ReadRtpLine(std::string_view line, Items& items) {
  const std::string lower = ToLower(line);
  const std::vector<std::string_view> words =
      Words(std::string_view(lower).substr(lower.find(':') + 1));
  RtpFormat& rtp = items.rtp;
  if (lower.starts_with("a=hkep") || lower.find("hdrext:hdcp-") != std::string::npos)
    rtp.over_hdcp = true;
  if (lower.starts_with("a=x-reelfs-clear-bytes:") && !words.empty())
    rtp.clear_bytes = static_cast<uint16_t>(std::min(NumberIn(words[0]), 0xffffU));
  if (words.size() < 2) return;
  if (lower.starts_with("a=extmap:")) {
    const auto id = static_cast<uint8_t>(NumberIn(Split(words[0], "/")[0]));
    if (words[1].ends_with("pep-full-iv-counter")) rtp.full_id = id;
    if (words[1].ends_with("pep-short-iv-counter")) rtp.short_id = id;
  }
  if (!items.payload_type.empty() && words[0] != items.payload_type) return;
  if (lower.starts_with("a=rtpmap:")) ReadRtpMap(words[1], rtp);
  if (!lower.starts_with("a=fmtp:")) return;
  for (const std::string_view item :
       Split(line.substr(static_cast<size_t>(words[1].data() - lower.data())), ";")) {
    const size_t equals = item.find('=');
    rtp.format_parameters[ToLower(Trim(item.substr(0, equals)))] =
        equals == std::string_view::npos ? "1" : Trim(item.substr(equals + 1));
  }
}

void ReadMediaLine(const std::vector<std::string_view>& words, Items& items) {
  items.port = words.size() > 1 ? Split(words[1], "/")[0] : "0";
  items.is_rtp = words.size() > 2 && words[2].find("rtp/") != std::string_view::npos;
  items.payload_type = words.size() > 3 ? words[3] : "";
  // These payload types need no a=rtpmap.
  for (const auto& [type, map] :
       {std::pair("10", "l16/44100/2"), {"11", "l16/44100"}, {"33", "mp2t/90000"}}) {
    if (items.payload_type == type) ReadRtpMap(map, items.rtp);
  }
}

// Each media description that is encrypted, with the session's lines as its defaults. The first
// that has parameters of its own comes first.
std::vector<Items> ReadSdp(const std::string& name, std::string_view text) {
  std::vector<Items> all(1);
  std::vector<std::pair<std::string, std::string>> sub_streams;
  size_t first_own = 0;
  for (const std::string_view stored : Split(text, "\r\n")) {
    const std::string line = ToLower(Trim(stored));
    const std::string_view rest =
        std::string_view(line).substr(std::min(line.find(':'), line.size() - 1) + 1);
    if (line.starts_with("m=")) {
      if (all.size() > kMaxMedia) {
        if (ToLower(text).find("a=privacy:") == std::string::npos) break;
        Fail(Fault::kUnsupported,
             "{}: it has more than {} `m=` sections; keep only those that were recorded", name,
             kMaxMedia);
      }
      all.push_back(all.front());
      ReadMediaLine(Words(line), all.back());
    } else if (line.starts_with("c=")) {
      all.back().address = Split(Words(line).back(), "/")[0];
    } else if (line.starts_with("a=x-reelfs-substream:")) {
      const std::vector<std::string_view> words = Words(rest);
      sub_streams.emplace_back(words.empty() ? "" : words[0], words.size() == 2 ? words[1] : "");
    } else if (line.starts_with("a=privacy:")) {
      all.back().values = {{"protocol", ""}};
      for (const std::string_view item : Split(rest, ";")) {
        const std::vector<std::string_view> sides = Split(item, "=");
        if (sides.size() == 2) all.back().values[std::string(Trim(sides[0]))] = Trim(sides[1]);
      }
      if (first_own == 0) first_own = all.size() - 1;
    } else {
      ReadRtpLine(Trim(stored), all.back());
    }
  }
  if (first_own > 1)
    std::rotate(all.begin() + 1, all.begin() + static_cast<ptrdiff_t>(first_own),
                all.begin() + static_cast<ptrdiff_t>(first_own) + 1);
  if (all.size() > 1) all.erase(all.begin());
  std::erase_if(all, [](const Items& items) { return items.values.empty(); });
  for (Items& items : all) items.sub_streams = sub_streams;
  return all;
}

std::string TextOf(const Json& value) {
  return value.is_string()      ? ToLower(Trim(value.get<std::string>()))
         : value.is_primitive() ? value.dump()
                                : "";
}

// Takes an endpoint's document, its transport_params, or one leg of them.
Items ReadJson(const std::string& name, std::string_view text) {
  constexpr std::string_view kPrefix = "ext_privacy_";
  const Json root = Json::parse(text, nullptr, false, true);
  if (root.is_discarded())
    Fail(Fault::kDamaged,
         "{}: is not valid JSON; save it again from the sender's `active` endpoint", name);
  const Json* leg = &root;
  if (leg->contains("active")) leg = &(*leg)["active"];
  Items items;
  // A receiver's document carries the sender's SDP, and only that tells what RTP packets hold.
  if (const Json::json_pointer sdp("/transport_file/data");
      leg->contains(sdp) && (*leg)[sdp].is_string()) {
    const std::vector<Items> media = ReadSdp(name, (*leg)[sdp].get<std::string>());
    if (!media.empty()) items = {.is_rtp = media[0].is_rtp, .rtp = media[0].rtp};
  }
  if (leg->contains("transport_params")) leg = &(*leg)["transport_params"];
  if (leg->is_array() && !leg->empty()) leg = &leg->front();
  if (!leg->is_object()) return items;
  for (const auto& member : leg->items()) {
    if (member.key().starts_with(kPrefix))
      items.values[member.key().substr(kPrefix.size())] = TextOf(member.value());
    if (member.key() == "destination_port") items.port = TextOf(member.value());
    if (member.key() != "x_reelfs_substreams") continue;
    for (const auto& stream : member.value().items())
      items.sub_streams.emplace_back(stream.key(), TextOf(stream.value()));
  }
  return items;
}

// Each mode also exists with "ECDH_" before it. Empty for an unknown protocol.
std::vector<std::string> ModesOf(std::string protocol) {
  if (protocol.ends_with("_KV") && protocol != "SRT_KV") protocol.resize(protocol.size() - 3);
  std::vector<std::string_view> endings;
  if (protocol == "RTP" || protocol == "RTSP") endings = {"CTR", "CTR_CMAC-64", "CTR_CMAC-64-AAD"};
  if (protocol == "UDP") endings = {"CTR"};
  if (protocol == "USB") endings = {"CTR_CMAC-64-AAD"};
  if (protocol == "SRT") endings = {"CTR", "GMAC-128"};
  std::vector<std::string> modes;
  for (const std::string_view ending : endings) {
    for (const int bits : {128, 256}) modes.push_back(fmt::format("AES-{}-{}", bits, ending));
  }
  return modes;
}

std::optional<uint16_t> NumberUpTo(std::string_view text, uint16_t max) {
  const std::optional<uint64_t> number =
      text.starts_with("0x") ? ParseUnsigned(text.substr(2), 16) : ParseUnsigned(text);
  if (!number || *number > max) return std::nullopt;
  return static_cast<uint16_t>(*number);
}

template <size_t N>
std::array<uint8_t, N> HexItem(const std::string& name, Items& items, const char* item) {
  std::array<uint8_t, N> bytes{};
  if (!FromHex(items.values[item], bytes)) {
    Fail(
        Fault::kDamaged,
        "{}: its {} is missing or is not {} hex digits; save the file again from the active sender",
        name, item, 2 * N);
  }
  return bytes;
}

std::optional<Parameters> ReadParameters(const std::string& name, Items& items) {
  Parameters parameters{name, ToUpper(items.values["protocol"]), ToUpper(items.values["mode"])};
  if (parameters.protocol == "NULL" || parameters.mode == "NULL") return std::nullopt;
  if (parameters.protocol.empty() || parameters.mode.empty()) {
    Fail(Fault::kDamaged,
         "{}: its privacy protocol or mode is missing; save the file again from the active sender",
         name);
  }
  const std::vector<std::string> modes = ModesOf(parameters.protocol);
  if (modes.empty()) {
    Fail(Fault::kUnsupported,
         "{}: '{}' is not a privacy protocol; expected UDP, UDP_KV or SRT, or RTP or USB with or "
         "without _KV",
         name, Printable(parameters.protocol.substr(0, 40)));
  }
  if (std::count(modes.begin(), modes.end(), parameters.mode.substr(parameters.ecdh() ? 5 : 0)) ==
      0) {
    Fail(Fault::kUnsupported,
         "{}: '{}' is not a mode of the protocol {}; expected {}, with or without ECDH_", name,
         Printable(parameters.mode.substr(0, 40)), parameters.protocol, Join(modes, ", "));
  }
  // SRT makes its own.
  if (parameters.protocol != "SRT") parameters.iv = LoadBigEndian(HexItem<8>(name, items, "iv"));
  parameters.key_generator = HexItem<16>(name, items, "key_generator");
  parameters.key_version =
      static_cast<uint32_t>(LoadBigEndian(HexItem<4>(name, items, "key_version")));
  parameters.key_id = HexItem<8>(name, items, "key_id");
  parameters.port = NumberUpTo(items.port, 0xffff);
  if (parameters.protocol.starts_with("RTP") || (parameters.protocol == "SRT" && items.is_rtp))
    parameters.rtp = items.rtp;
  if (std::array<uint8_t, 16> address{};
      inet_pton(items.address.find(':') == std::string::npos ? AF_INET : AF_INET6,
                items.address.c_str(), address.data()) == 1)
    parameters.address = address;
  for (const auto& stream : items.sub_streams) {
    const std::optional<uint16_t> pid = NumberUpTo(stream.first, 0x1fff);
    const std::optional<uint16_t> index = NumberUpTo(stream.second, kMaxSubStreamIndex);
    if (!pid || !index)
      Fail(Fault::kDamaged, "{}: a sub-stream is not understood; give a PID and an index up to {}",
           name, kMaxSubStreamIndex);
    parameters.sub_stream_indexes[*pid] = *index;
  }
  return parameters;
}

}  // namespace

void Parameters::CheckSupported(const std::string& recording) const {
  if (protocol != "SRT" && !encrypts_pes()) {
    Fail(Fault::kUnsupported,
         "{}: {} gives the privacy protocol {}, and only UDP, UDP_KV and SRT give a transport "
         "stream; RTP and USB are shown from a capture",
         recording, sidecar, protocol);
  }
  if (!mode.ends_with("CTR")) {
    Fail(Fault::kUnsupported,
         "{}: {} gives the mode {}, and only SRT's CTR modes can be shown; decrypt it with a "
         "receiver",
         recording, sidecar, mode);
  }
}

std::optional<Parameters> ParseSidecar(const std::string& name, ByteView stored) {
  const Bytes utf8 = ToUtf8<Bytes>(stored, Encoding::Detect(stored)).value_or(Bytes());
  const std::string_view text = Trim(AsText(utf8));
  const bool json = text.starts_with('{') || text.starts_with('[');
  if (json && text.find("ext_privacy_") == std::string_view::npos) return std::nullopt;
  std::vector<Items> all = json ? std::vector{ReadJson(name, text)} : ReadSdp(name, text);
  if (all.empty() || all[0].values.empty()) return std::nullopt;
  std::optional<Parameters> first = ReadParameters(name, all[0]);
  for (size_t i = 1; first && first->protocol.starts_with("RTP") && i < all.size(); ++i) {
    std::optional<Parameters> other = ReadParameters(name, all[i]);
    if (other && other->protocol.starts_with("RTP"))
      first->other_media.push_back(std::move(*other));
  }
  return first;
}

}  // namespace reelfs::pep
