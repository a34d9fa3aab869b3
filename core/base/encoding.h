// Text as people save it: with or without a byte-order mark, in UTF-8, UTF-16 or a code page.
#pragma once

#include "core/base/bytes.h"

namespace reelfs {

struct Encoding {
  std::string name = "UTF-8";  // As iconv knows it.
  size_t mark_size = 0;        // Of the byte-order mark.

  // Whether ASCII characters are single bytes.
  bool narrow() const { return !name.starts_with("UTF-16") && !name.starts_with("UTF-32"); }

  // Goes by the mark, then by where zeros fall. Narrow text is in `declared`, if iconv knows that,
  // or else UTF-8 if it is valid as such, or else Latin-1.
  static Encoding Detect(ByteView text, const std::string& declared = {});
};

// Converts `text` into `out`, and returns the size used. Returns nothing if the text is not valid
// in `from` or does not fit; three times its size always does for UTF-8.
std::optional<size_t> Convert(ByteView text, const std::string& from, const std::string& to,
                              MutableBytes out);

// `text` without its mark, as UTF-8, in a container of bytes such as Bytes or Secret.
template <typename Container>
std::optional<Container> ToUtf8(ByteView text, const Encoding& encoding) {
  text = text.subspan(encoding.mark_size);
  if (encoding.name == "UTF-8") return Container(text.begin(), text.end());
  Container out(3 * text.size());
  const std::optional<size_t> size = Convert(text, encoding.name, "UTF-8", out);
  if (!size) return std::nullopt;
  out.resize(*size);
  return out;
}

}  // namespace reelfs
