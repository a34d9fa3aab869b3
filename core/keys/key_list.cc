#include "core/keys/key_list.h"

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/text.h"

namespace reelfs::keys {
namespace {

using crypto::Secret;

constexpr size_t kMaxErrors = 10;
constexpr size_t kMaxLineSize = 4096;
constexpr size_t kMaxKeys = 250'000;
constexpr size_t kPrivacyIdDigits = 16;
constexpr std::string_view kSeparators = " \t,;:=|\"'`<>()[]{}";

// Word processors and web pages bring their own spaces, quotes and dashes. Text is changed in
// place, since a copy would be one more place that holds keys.
void Simplify(Secret& text) {
  constexpr std::array<std::pair<std::string_view, char>, 16> kLookalikes = {{{"\u00a0", ' '},
                                                                              {"\u202f", ' '},
                                                                              {"\u3000", ' '},
                                                                              {"\u200b", ' '},
                                                                              {"\ufeff", ' '},
                                                                              {"\u2018", ' '},
                                                                              {"\u2019", ' '},
                                                                              {"\u201c", ' '},
                                                                              {"\u201d", ' '},
                                                                              {"\u2010", '-'},
                                                                              {"\u2011", '-'},
                                                                              {"\u2013", '-'},
                                                                              {"\u2212", '-'},
                                                                              {"\r\n", '\n'},
                                                                              {"\r", '\n'},
                                                                              {"\x1a", ' '}}};
  size_t size = 0;
  for (size_t at = 0; at < text.size();) {
    const std::string_view rest = AsText(text).substr(at);
    const bool plain = text[at] < 0x80 && text[at] != '\r' && text[at] != 0x1a;
    const auto* const found =
        plain ? kLookalikes.end()
              : std::find_if(kLookalikes.begin(), kLookalikes.end(), [&](const auto& lookalike) {
                  return rest.starts_with(lookalike.first);
                });
    text[size++] = found != kLookalikes.end() ? static_cast<uint8_t>(found->second) : text[at];
    at += found != kLookalikes.end() ? found->first.size() : 1;
  }
  text.resize(size);
}

size_t CountHexDigits(std::string_view word) {
  return static_cast<size_t>(
      std::count_if(word.begin(), word.end(), [](char c) { return HexDigit(c) >= 0; }));
}

bool IsKeyType(std::string_view word) {
  const std::string lower = word.size() == 4 ? ToLower(word) : "";
  return (lower.starts_with("md") || lower.starts_with("fm")) && lower.ends_with('k');
}

// A line's words, sorted into those meant as IDs or keys, however mistyped, and the rest.
struct Fields {
  explicit Fields(std::string_view line) {
    std::string_view before;
    for (std::string_view word : Split(line, kSeparators)) {
      if (word.starts_with("0x") || word.starts_with("0X")) word.remove_prefix(2);
      const size_t digits = CountHexDigits(word);
      if (digits >= 12 && digits * 4 >= word.size() * 3) {
        numbers.push_back(word);
        if (ToLower(before).ends_with("xcl")) key_xcl = word;
      } else if (IsKeyType(word)) {
        type = word;
      } else if (!word.empty() && (word.size() != 3 || ToLower(word) != "key")) {
        has_labels = true;
      }
      if (!word.empty()) before = word.size() < 12 ? word : "";
    }
  }

  bool empty() const { return numbers.empty() && type.empty() && !has_labels; }

  std::vector<std::string_view> numbers;
  std::string_view type;
  std::string_view key_xcl;  // Also among the numbers.
  bool has_labels = false;   // Such as "reel 1", "urn:uuid:" or the names in a header.
};

// A key may be written with dashes, like its ID.
std::optional<Secret> ParseKey(std::string_view word,
                               std::initializer_list<size_t> sizes = {kKeySize}) {
  Secret digits = crypto::ToSecret(AsBytes(word));
  std::erase(digits, '-');
  Secret key(digits.size() / 2);
  if (std::count(sizes.begin(), sizes.end(), key.size()) == 0 || !FromHex(AsText(digits), key))
    return std::nullopt;
  return key;
}

// These return what is wrong with the line, or nothing.
std::optional<std::string_view> ReadPreSharedKey(const Fields& fields, Key& key) {
  std::vector<std::string_view> numbers = fields.numbers;
  std::erase_if(numbers,
                [&](std::string_view word) { return word.data() == fields.key_xcl.data(); });
  if (numbers.size() < 2 || numbers.size() > 3)
    return "it is not a key_id, a pre-shared key and at most a key_pfs and a key_xcl";
  if (numbers[0].size() != kPrivacyIdDigits) std::swap(numbers[0], numbers[1]);
  if (!FromHex(numbers[0], key.privacy_id.emplace())) return "its key_id is not 16 hex digits";
  const std::optional<Secret> value = ParseKey(numbers[1], {16, 32, 64});
  const std::optional<Secret> pfs =
      numbers.size() == 3 ? ParseKey(numbers[2], {32, 56, 66}) : Secret();
  const std::optional<Secret> xcl = ParseKey(fields.key_xcl, {0, 16});
  if (!value) return "its pre-shared key is not 32, 64 or 128 hex digits";
  if (!pfs) return "its key_pfs is not 64, 112 or 132 hex digits";
  if (!xcl) return "its key_xcl is not 32 hex digits";
  key.value = *value;
  key.key_pfs = *pfs;
  key.key_xcl = *xcl;
  return std::nullopt;
}

// Half a key beside a UUID is a mistake, and must not be taken for an ID, which would be printed.
bool HasPrivacyId(const std::vector<std::string_view>& numbers) {
  const auto pairs = [](std::string_view id, std::string_view key) {
    return id.size() == kPrivacyIdDigits && key.find('-') == std::string_view::npos;
  };
  return numbers.size() > 1 && (pairs(numbers[0], numbers[1]) || pairs(numbers[1], numbers[0])) &&
         !(numbers.size() > 2 && numbers[2].size() == kPrivacyIdDigits);
}

std::optional<std::string_view> ReadFields(const Fields& fields, bool key_first, Key& key) {
  if (HasPrivacyId(fields.numbers)) return ReadPreSharedKey(fields, key);
  std::vector<std::string_view> numbers = fields.numbers;
  // A key taken for an ID would be printed, so columns in the other order are put right.
  const auto dashed = [&](size_t i) { return numbers[i].find('-') != std::string_view::npos; };
  if (numbers.size() > 1 && (dashed(0) == dashed(1) ? key_first : dashed(1)))
    std::swap(numbers[0], numbers[1]);
  if (numbers.size() == 3 && !dashed(0) && dashed(2))
    std::rotate(numbers.begin(), numbers.begin() + 2, numbers.end());
  key.type = ToUpper(fields.type);
  if (numbers.empty()) return "it has no key ID and no key";
  if (numbers.size() > 3) return "it has more than a key ID, a key and a MIC key";
  if (numbers.size() == 1) {
    if (dashed(0)) return "it has a key ID but no whole key";
    if (fields.has_labels) return "it has a key or an ID, but not both";
  } else if (!(key.id = ParseUuid(numbers[0]))) {
    return "its key ID is not a UUID";
  }
  std::optional<Secret> value = ParseKey(numbers[key.id ? 1 : 0]);
  if (!value) return "its key is not 32 hex digits";
  key.value = std::move(*value);
  if (numbers.size() < 3) return std::nullopt;
  if (!(value = ParseKey(numbers[2]))) return "its MIC key is not 32 hex digits";
  key.mic_key = std::move(*value);
  return std::nullopt;
}

bool PutsKeyFirst(std::string_view header) {
  bool key_seen = false;
  for (const std::string_view column : Split(header, ",;\t|")) {
    const std::string name = ToLower(column);
    if (name.find("id") != std::string::npos) return key_seen;
    key_seen = key_seen ||
               (name.find("key") != std::string::npos && name.find("type") == std::string::npos);
  }
  return false;
}

bool LooksBinary(ByteView text) {
  const ByteView start = text.first(std::min<size_t>(text.size(), 4096));
  // A crash may zero a block of a list, but no list is that large and mostly zeros.
  if (text.size() > kMiB && std::count(start.begin(), start.end(), 0) > std::ssize(start) / 2)
    return true;
  return std::count_if(start.begin(), start.end(),
                       [](uint8_t byte) { return byte > 0 && byte < '\t'; }) > 8;
}

// Returns false if it has no NUL. What stands around one may be half a key, so none of it is used.
bool RefuseNul(std::string_view line, const std::string& name, size_t number, KeyFile& list) {
  if (line.find('\0') == std::string_view::npos) return false;
  Secret rest = crypto::ToSecret(AsBytes(line.substr(0, kMaxLineSize)));
  std::erase(rest, 0);
  list.has_secrets = list.has_secrets || !Fields(AsText(rest)).numbers.empty();
  list.errors.push_back(
      fmt::format("{0}:{1}: line {1} has a NUL byte, as a crash or a change of encoding leaves; "
                  "remove it, or type the line again",
                  name, number));
  return true;
}

// A title may name the playlist that the keys are for, but then it starts with words.
bool IsTitle(std::string_view line, const Fields& fields) {
  if (fields.numbers.empty()) return true;
  const std::string_view first = fields.numbers[0];
  const std::string_view before = line.substr(0, static_cast<size_t>(first.data() - line.data()));
  std::vector<std::string_view> words = Split(before, kSeparators);
  std::erase_if(words, [](std::string_view word) {
    return word.size() < 2 || ToLower(word) == "urn" || ToLower(word) == "uuid";
  });
  const bool ends_line = Fields(line.substr(before.size() + first.size())).empty();
  return fields.numbers.size() == 1 && first.size() != 2 * kKeySize && words.size() >= 2 &&
         ends_line;
}

}  // namespace

KeyFile ParseKeyList(const std::string& name, ByteView stored) {
  KeyFile list;
  std::optional<Secret> text = ToUtf8<Secret>(stored, Encoding::Detect(stored));
  if (!text || LooksBinary(*text)) return list;
  Simplify(*text);
  std::string_view rest = AsText(*text);
  std::string_view header;
  bool key_first = false;
  for (size_t number = 1; !rest.empty() && list.errors.size() < kMaxErrors; ++number) {
    std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    if (RefuseNul(line, name, number, list)) continue;
    line = Trim(line.substr(0, kMaxLineSize));
    if (line.starts_with("//")) continue;
    line = line.substr(0, line.find('#'));
    if (line.empty() || line == header) continue;
    const Fields fields(line);
    if (fields.empty()) continue;
    if (list.keys.empty() && IsTitle(line, fields)) {
      header = line;
      key_first = PutsKeyFirst(header);
      continue;
    }
    Key key;
    key.file = name;
    key.line = number;
    if (list.keys.size() == kMaxKeys) {
      list.errors.push_back(fmt::format("{}: the list is past the limit of {} keys; split it",
                                        key.origin(), kMaxKeys));
      break;
    }
    list.has_secrets = list.has_secrets || fields.numbers.size() > 1;
    if (const std::optional<std::string_view> problem = ReadFields(fields, key_first, key)) {
      list.errors.push_back(fmt::format(
          "{}: line {} is not understood: {}; write {}, or start it with #", key.origin(), number,
          *problem, key.privacy_id ? "the key_id and then the key" : "a UUID and 32 hex digits"));
    } else {
      list.keys.push_back(std::move(key));
      list.has_secrets = true;
    }
  }
  // With NULs and nothing like a key, it is some other kind of file.
  if (!list.has_secrets && AsText(*text).find('\0') != std::string_view::npos) return {};
  return list;
}

std::optional<std::string_view> ParseKeyLine(std::string_view line, Key& key) {
  return ReadFields(Fields(line), false, key);
}

}  // namespace reelfs::keys
