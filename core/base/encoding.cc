#include "core/base/encoding.h"

#include <iconv.h>

#include "core/base/text.h"

namespace reelfs {

Encoding Encoding::Detect(ByteView text, const std::string& declared) {
  using namespace std::string_view_literals;
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kMarks = {
      {{"\xef\xbb\xbf"sv, "UTF-8"},
       {"\xff\xfe\0\0"sv, "UTF-32LE"},
       {"\0\0\xfe\xff"sv, "UTF-32BE"},
       {"\xff\xfe"sv, "UTF-16LE"},
       {"\xfe\xff"sv, "UTF-16BE"}}};
  for (const auto& [mark, name] : kMarks) {
    if (AsText(text).starts_with(mark)) return {name, mark.size()};
  }
  std::array<size_t, 2> zeros{};
  const size_t sampled = std::min<size_t>(text.size(), 128);
  for (size_t i = 0; i < sampled; ++i) zeros[i % 2] += text[i] == 0 ? 1U : 0U;
  if (zeros[0] == 0 && zeros[1] > sampled / 4) return {"UTF-16LE"};
  if (zeros[1] == 0 && zeros[0] > sampled / 4) return {"UTF-16BE"};
  // An editor that saves in another encoding leaves the declaration as it was.
  const std::string lower = ToLower(declared);
  if (!lower.empty() && !lower.starts_with("utf") && !lower.starts_with("ucs") &&
      !lower.ends_with("ascii") && Convert({}, declared, "UTF-8", {})) {
    return {declared};
  }
  return {IsUtf8(AsText(text)) ? "UTF-8" : "ISO-8859-1"};
}

std::optional<size_t> Convert(ByteView text, const std::string& from, const std::string& to,
                              MutableBytes out) {
  iconv_t converter = iconv_open(to.c_str(), from.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  // iconv does not write through its input.
  char* in = const_cast<char*>(AsText(text).data());
  char* next = reinterpret_cast<char*>(out.data());
  size_t in_left = text.size();
  size_t out_left = out.size();
  if (!text.empty()) iconv(converter, &in, &in_left, &next, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  return out.size() - out_left;
}

}  // namespace reelfs
