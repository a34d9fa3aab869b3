#include "core/pep/parameters.h"

#include <nlohmann/json.hpp>

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/text.h"

namespace reelfs::pep {
namespace {

using Json = nlohmann::json;

// What either kind of sidecar says, by the names of SDP.
struct Items {
  std::map<std::string, std::string> values;
  std::string port;
  std::vector<std::pair<std::string, std::string>> sub_streams;
};

std::vector<std::string_view> Words(std::string_view text) {
  std::vector<std::string_view> words = Split(text, " \t");
  std::erase(words, "");
  return words;
}

// The first media description with parameters of its own wins, and else the session's.
Items ReadSdp(std::string_view text) {
  Items items;
  std::string port;
  bool settled = false;
  for (const std::string_view stored : Split(text, "\r\n")) {
    const std::string line = ToLower(Trim(stored));
    const std::string_view rest =
        std::string_view(line).substr(std::min(line.find(':'), line.size() - 1) + 1);
    if (line.starts_with("m=")) {
      const std::vector<std::string_view> words = Words(line);
      port = words.size() > 1 ? Split(words[1], "/")[0] : "0";
      if (items.port.empty()) items.port = port;
    } else if (line.starts_with("a=x-reelfs-substream:")) {
      const std::vector<std::string_view> words = Words(rest);
      items.sub_streams.emplace_back(words.empty() ? "" : words[0],
                                     words.size() == 2 ? words[1] : "");
    } else if (line.starts_with("a=privacy:") && !settled) {
      items.values = {{"protocol", ""}};
      for (const std::string_view item : Split(rest, ";")) {
        const std::vector<std::string_view> sides = Split(item, "=");
        if (sides.size() == 2) items.values[std::string(Trim(sides[0]))] = Trim(sides[1]);
      }
      settled = !port.empty();
      if (settled) items.port = port;
    }
  }
  return items;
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
  for (const char* const member : {"active", "transport_params"}) {
    if (leg->contains(member)) leg = &(*leg)[member];
  }
  if (leg->is_array() && !leg->empty()) leg = &leg->front();
  Items items;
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

}  // namespace

void Parameters::CheckSupported(const std::string& recording) const {
  if (protocol != "SRT" && !encrypts_pes()) {
    Fail(Fault::kUnsupported,
         "{}: {} gives the privacy protocol {}, and only UDP, UDP_KV and SRT can be shown; decrypt "
         "it with a receiver",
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
  Items items = json ? ReadJson(name, text) : ReadSdp(text);
  if (items.values.empty()) return std::nullopt;

  Parameters parameters{name, ToUpper(items.values["protocol"]), ToUpper(items.values["mode"])};
  if (parameters.protocol == "NULL" || parameters.mode == "NULL") return std::nullopt;
  if (parameters.protocol.empty() || parameters.mode.empty()) {
    Fail(Fault::kDamaged,
         "{}: its privacy protocol or mode is missing; save the file again from the active sender",
         name);
  }
  const std::vector<std::string> modes = ModesOf(parameters.protocol);
  if (modes.empty()) {
    Fail(Fault::kUnsupported, "{}: '{}' is not a privacy protocol; expected UDP, UDP_KV or SRT",
         name, Printable(parameters.protocol.substr(0, 40)));
  }
  if (std::count(modes.begin(), modes.end(), parameters.mode.substr(parameters.ecdh() ? 5 : 0)) ==
      0) {
    Fail(Fault::kUnsupported,
         "{}: '{}' is not a mode of the protocol {}; expected {}, with or without ECDH_", name,
         Printable(parameters.mode.substr(0, 40)), parameters.protocol, Join(modes, ", "));
  }
  parameters.iv = LoadBigEndian(HexItem<8>(name, items, "iv"));
  parameters.key_generator = HexItem<16>(name, items, "key_generator");
  parameters.key_version =
      static_cast<uint32_t>(LoadBigEndian(HexItem<4>(name, items, "key_version")));
  parameters.key_id = HexItem<8>(name, items, "key_id");
  parameters.port = NumberUpTo(items.port, 0xffff);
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

}  // namespace reelfs::pep
