#include "core/crypto/base64.h"

#include <openssl/evp.h>

namespace reelfs::crypto {

std::string ToBase64(ByteView bytes) {
  Bytes text((bytes.size() + 2) / 3 * 4 + 1);
  text.resize(static_cast<size_t>(
      EVP_EncodeBlock(text.data(), bytes.data(), static_cast<int>(bytes.size()))));
  return std::string(AsText(text));
}

std::optional<Bytes> FromBase64(std::string_view text) {
  Bytes digits = ToBytes(AsBytes(text));
  std::erase_if(digits, [](uint8_t c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; });
  if (digits.empty() || digits.size() % 4 != 0 || digits.size() > kGiB) return std::nullopt;
  Bytes bytes(digits.size() / 4 * 3);
  if (EVP_DecodeBlock(bytes.data(), digits.data(), static_cast<int>(digits.size())) < 0)
    return std::nullopt;
  bytes.resize(bytes.size() - (AsText(digits).ends_with("==")  ? 2
                               : AsText(digits).ends_with('=') ? 1
                                                               : 0));
  return bytes;
}

}  // namespace reelfs::crypto
