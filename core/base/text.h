// Small text helpers. All are ASCII-only in what they treat as blank or as a letter.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reelfs {

std::string_view Trim(std::string_view text);
std::string ToLower(std::string_view text);
std::string ToUpper(std::string_view text);

// Splits at each of `separators`, keeping empty pieces. The pieces point into `text`.
std::vector<std::string_view> Split(std::string_view text, std::string_view separators);
std::string Join(const std::vector<std::string>& pieces, std::string_view separator);

// The whole of `text` as a number, or nothing.
std::optional<uint64_t> ParseUnsigned(std::string_view text, int base = 10);

// `text` as valid UTF-8 that is safe on a terminal: control characters, marks that reorder text
// and bytes that are not UTF-8 become `\xNN`.
std::string Printable(std::string_view text);
// The same, but only for bytes that are not UTF-8.
std::string ValidUtf8(std::string_view text);
bool IsUtf8(std::string_view text);

// "512 B", "1.5 GB": decimal units, as storage is sold.
std::string HumanSize(uint64_t bytes);

// "1 file", "2 files".
std::string Count(uint64_t count, std::string_view noun);

}  // namespace reelfs
