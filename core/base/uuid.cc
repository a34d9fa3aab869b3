#include "core/base/uuid.h"

#include "core/base/text.h"

namespace reelfs {

std::string ToString(const Uuid& id) {
  std::string text = ToHex(id);
  for (const size_t at : {8U, 13U, 18U, 23U}) text.insert(at, 1, '-');
  return text;
}

std::string ToUrn(const Uuid& id) { return "urn:uuid:" + ToString(id); }

std::optional<Uuid> ParseUuid(std::string_view text) {
  text = Trim(text);
  if (ToLower(text.substr(0, 9)) == "urn:uuid:") text.remove_prefix(9);
  if (text.starts_with('{') && text.ends_with('}')) text = text.substr(1, text.size() - 2);
  Uuid id{};
  for (size_t i = 0; i < id.size(); ++i) {
    if ((i == 4 || i == 6 || i == 8 || i == 10) && text.starts_with('-')) text.remove_prefix(1);
    if (!FromHex(text.substr(0, 2), MutableBytes(id).subspan(i, 1))) return std::nullopt;
    text.remove_prefix(2);
  }
  if (!text.empty()) return std::nullopt;
  return id;
}

Uuid WithVersion(Uuid id, int version) {
  id[6] = static_cast<uint8_t>((id[6] & 0x0f) | version << 4);
  id[8] = static_cast<uint8_t>((id[8] & 0x3f) | 0x80);
  return id;
}

}  // namespace reelfs
