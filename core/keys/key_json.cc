#include "core/keys/key_json.h"

#include <map>
#include <nlohmann/json.hpp>

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/text.h"
#include "core/keys/key_list.h"

namespace reelfs::keys {
namespace {

using crypto::Secret;
using Json = nlohmann::json;

constexpr size_t kMaxJsonDepth = 256;
constexpr size_t kMaxJsonErrors = 10;
constexpr size_t kMaxJsonKeys = 250'000;

// An iterator over text that counts its lines, since the parser does not tell where it is.
struct LineCounter {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  reference operator*() const { return *at; }
  LineCounter& operator++() {
    if (*at++ == '\n') ++*line;
    return *this;
  }
  bool operator==(const LineCounter&) const = default;

  const char* at;
  size_t* line;
};

// In the order of a key list's columns. The first two are IDs, the better one first.
enum class Field : uint8_t { kKeyId, kId, kKey, kMicKey, kPfs, kXcl, kType, kOther };

// Spellings such as "KeyId", "key_id" and "Key ID" are all one.
Field FieldNamed(std::string_view spelling) {
  std::string name = ToLower(spelling);
  std::erase_if(name, [](char c) { return c < 'a' || c > 'z'; });
  const auto has = [&](std::string_view part) { return name.find(part) != std::string::npos; };
  if (name == "id" || name == "uuid") return Field::kId;
  if (name == "kid" || (has("key") && (name.ends_with("id") || name.ends_with("identifier"))))
    return has("mic") ? Field::kOther : Field::kKeyId;
  if (name == "type" || name.ends_with("keytype")) return Field::kType;
  if (name == "mic" || name == "mickey") return Field::kMicKey;
  if (name == "keypfs") return Field::kPfs;
  if (name == "keyxcl") return Field::kXcl;
  constexpr std::array<std::string_view, 5> kPlainNames = {"value", "k", "hex", "secret", "psk"};
  const bool names_key =
      name.ends_with("key") ||
      (name.starts_with("key") &&
       (name.ends_with("value") || name.ends_with("hex") || name.ends_with("data")));
  return names_key || std::count(kPlainNames.begin(), kPlainNames.end(), name) > 0 ? Field::kKey
                                                                                   : Field::kOther;
}

// Mistyped or not.
bool LooksLikeHex(std::string_view text) {
  const auto digits = static_cast<size_t>(
      std::count_if(text.begin(), text.end(), [](char c) { return HexDigit(c) >= 0; }));
  return digits >= 12 && digits * 2 > text.size() && text.size() < 200;
}

// It is told of each token, so that no tree of unwiped strings is built, and no repeated name is
// lost.
class KeyCollector final : public nlohmann::json_sax<Json> {
 public:
  explicit KeyCollector(const std::string& name) : name_(name) {}

  KeyFile Run(std::string_view text) {
    Json::sax_parse(LineCounter{text.data(), &line_},
                    LineCounter{text.data() + text.size(), &line_}, this,
                    Json::input_format_t::json, true, true);
    return std::move(file_);
  }

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t /*value*/) override { return true; }
  bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }
  bool start_array(size_t /*size*/) override { return Enter(); }
  bool start_object(size_t /*size*/) override { return Enter(); }
  bool end_array() override { return Leave(); }
  bool end_object() override { return Leave(); }

  bool key(string_t& text) override {
    levels_.back().member = Take(text);
    return true;
  }

  bool string(string_t& text) override {
    Secret value = Take(text);
    Level& level = levels_.back();
    const std::string_view member = AsText(level.member);
    if (ParseUuid(member)) return !LooksLikeHex(AsText(value)) || Add({level.member, value}, line_);
    const Field field = FieldNamed(member);
    // Of two that could be the key, such as "key" and "public_key", the one in hex is.
    if (field == Field::kOther || value.empty() ||
        (level.fields.contains(field) && !LooksLikeHex(AsText(value))))
      return true;
    level.fields[field] = std::move(value);
    if (field == Field::kKey) level.line = line_;
    return true;
  }

  // The parser's own message would quote the text.
  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const Json::exception& /*cause*/) override {
    file_.errors.push_back(fmt::format(
        "{0}:{1}: line {1} is not valid JSON; look for a missing or extra comma, quote or bracket",
        name_, line_));
    return false;
  }

 private:
  struct Level {
    Secret member;  // The name of the value that is being read.
    std::map<Field, Secret> fields;
    size_t line = 0;  // Of the key.
  };

  static Secret Take(std::string& text) {
    Secret copy = crypto::ToSecret(AsBytes(Trim(text)));
    crypto::Wipe({reinterpret_cast<uint8_t*>(text.data()), text.size()});
    return copy;
  }

  bool Enter() {
    levels_.emplace_back();
    if (levels_.size() <= kMaxJsonDepth) return true;
    file_.errors.push_back(
        fmt::format("{}:{}: is nested past the limit of {} levels", name_, line_, kMaxJsonDepth));
    return false;
  }

  bool Leave() {
    Level level = std::move(levels_.back());
    levels_.pop_back();
    std::map<Field, Secret>& fields = level.fields;
    if (!fields.contains(Field::kKey)) return true;
    const std::string_view outer = levels_.empty() ? "" : AsText(levels_.back().member);
    // As in {"ID": {"key": "..."}}.
    if (!fields.contains(Field::kKeyId) && ParseUuid(outer) &&
        !ParseUuid(AsText(fields[Field::kId])))
      fields[Field::kKeyId] = levels_.back().member;
    const bool has_key_id = fields.contains(Field::kKeyId);
    if (has_key_id || !LooksLikeHex(AsText(fields[Field::kId]))) fields.erase(Field::kId);
    // Other things have an "id" and a "value" too.
    if (!has_key_id && !LooksLikeHex(AsText(fields[Field::kKey]))) return true;
    if (fields[Field::kType].size() != 4 || !(has_key_id || fields.contains(Field::kId)))
      fields.erase(Field::kType);
    std::vector<Secret> words;
    for (auto& [field, value] : fields) {
      if (field == Field::kXcl) words.push_back(crypto::ToSecret(AsBytes("key_xcl")));
      words.push_back(std::move(value));
    }
    return Add(words, level.line);
  }

  bool Add(const std::vector<Secret>& words, size_t line) {
    Secret text;
    for (const Secret& word : words) {
      text.insert(text.end(), word.begin(), word.end());
      text.push_back(' ');
    }
    Key key;
    key.file = name_;
    key.line = line;
    file_.has_secrets = true;
    std::optional<std::string_view> problem = ParseKeyLine(AsText(text), key);
    // An ID in hex beside a key that is not would otherwise pass for a key with no ID.
    if (!problem && !key.id && !key.privacy_id && words.size() > 1)
      problem = "its key ID or its key is not in hex";
    if (!problem && file_.keys.size() == kMaxJsonKeys)
      problem = "it is past the limit of 250000 keys";
    if (problem) {
      file_.errors.push_back(fmt::format(
          "{}: the key on line {} is not understood: {}; write a UUID and 32 hex digits",
          key.origin(), line, *problem));
    } else {
      file_.keys.push_back(std::move(key));
    }
    return file_.errors.size() < kMaxJsonErrors;
  }

  const std::string& name_;
  size_t line_ = 1;
  std::vector<Level> levels_;
  KeyFile file_;
};

}  // namespace

std::optional<KeyFile> ParseKeyJson(const std::string& name, ByteView stored) {
  const Encoding encoding = Encoding::Detect(stored.first(std::min<size_t>(stored.size(), 256)));
  // In a wide encoding, zeros stand around each character.
  const size_t first = AsText(stored)
                           .substr(encoding.mark_size, 4096)
                           .find_first_not_of(std::string_view(" \t\r\n\0", 5));
  if (first == std::string_view::npos ||
      std::string_view("{[/#`").find(AsText(stored)[encoding.mark_size + first]) ==
          std::string_view::npos)
    return std::nullopt;
  Secret text = ToUtf8<Secret>(stored, Encoding::Detect(stored)).value_or(Secret());
  // People add comments, and paste from chats that put a fence around code.
  for (const std::string_view line : Split(AsText(text), "\n")) {
    const std::string_view content = Trim(line);
    if (content.starts_with('#') || content.starts_with("//") || content.starts_with("```"))
      std::fill_n(text.begin() + (line.data() - AsText(text).data()), line.size(), ' ');
  }
  if (!Trim(AsText(text)).starts_with('{') && !Trim(AsText(text)).starts_with('['))
    return std::nullopt;
  return KeyCollector(name).Run(AsText(text));
}

}  // namespace reelfs::keys
