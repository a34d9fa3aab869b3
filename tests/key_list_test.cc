#include "core/keys/key_list.h"

#include "core/base/encoding.h"
#include "core/base/text.h"
#include "core/keys/new_key.h"
#include "tests/support/kdm_maker.h"

namespace reelfs::test {
namespace {

const char* const kListedId = "0a1b2c3d-4e5f-4a6b-8c7d-9e0fa1b2c3d4";
const char* const kListedKey = "fedcba98765432100f1e2d3c4b5a6978";

// `form` with I for the ID and K for the key.
std::string Line(std::string_view form) {
  std::string line;
  for (size_t i = 0; i < form.size(); ++i) {
    const bool marked = form[i] == '$';
    line += marked ? (form[++i] == 'I' ? kListedId : kListedKey) : std::string(1, form[i]);
  }
  return line;
}

Bytes Encoded(std::string_view text, const std::string& encoding) {
  Bytes out(4 * text.size());
  out.resize(Convert(AsBytes(text), "UTF-8", encoding, out).value());
  return out;
}

testing::AssertionResult YieldsTheKey(ByteView stored) {
  const keys::KeyFile list = keys::ParseKeyList("keys.txt", stored);
  if (!list.errors.empty()) return testing::AssertionFailure() << list.errors[0];
  if (list.keys.size() == 1 && list.keys[0].id == ParseUuid(kListedId) &&
      ToHex(list.keys[0].value) == kListedKey && list.keys[0].mic_key.empty()) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << list.keys.size() << " keys";
}

TEST(KeyList, TakesLinesAsPeopleTypeThem) {
  for (const char* const form :
       {"$I $K",
        "$I\t$K\n",
        "$I,$K",
        "$I;$K;",
        "$I:$K",
        "$I = $K",
        "  $I   $K  # reel 1",
        "urn:uuid:$I 0x$K",
        "URN:UUID:$I:MDIK:$K",
        "\"$I\",\"$K\"",
        "'$I' '$K'",
        "\u201c$I\u201d\u00a0\u201c$K\u201d",
        "{$I} $K",
        "\n\n# keys\n\n$I $K\n\n",
        "Key ID,Key\r\n$I,$K\r\n,\r\n",
        "sep=;\rKeys of 20261220\r\rid;key\r$I;$K\r",
        "Keys for playlist urn:uuid:$I\n$I $K",
        "reel 1,$I,$K,picture",
        "$K,$I",
        "Key,Key ID\n$K,0a1b2c3d4e5f4a6b8c7d9e0fa1b2c3d4",
        "0A1B2C3D-4E5F-4A6B-8C7D-9E0FA1B2C3D4 0XFEDCBA98765432100F1E2D3C4B5A6978",
        "0a1b2c3d4e5f4a6b8c7d9e0fa1b2c3d4 $K"}) {
    EXPECT_TRUE(YieldsTheKey(AsBytes(Line(form)))) << form;
  }
}

TEST(KeyList, TakesAnyEncoding) {
  const std::string text = Line("Clés du film\r\n$I\t$K\r\n");
  for (const char* const encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"}) {
    EXPECT_TRUE(YieldsTheKey(Encoded("\ufeff" + text, encoding))) << encoding;
  }
  for (const char* const encoding : {"UTF-16LE", "UTF-16BE", "ISO-8859-1"}) {
    EXPECT_TRUE(YieldsTheKey(Encoded(text, encoding))) << encoding;
  }
}

TEST(KeyList, KeepsTypesMicKeysAndBareKeys) {
  const keys::KeyFile list =
      keys::ParseKeyList("a", AsBytes(Line("$I:mdak:$K\n$I $K $K\n$K\n$I MDMK $K")));
  ASSERT_EQ(list.keys.size(), 4U);
  EXPECT_EQ(list.keys[0].type, "MDAK");
  EXPECT_EQ(ToHex(list.keys[1].mic_key), kListedKey);
  EXPECT_FALSE(list.keys[2].id);
  EXPECT_TRUE(list.keys[3].is_mic_key());
}

TEST(KeyList, NamesAMalformedLineButNoDigitOfIt) {
  const std::string key = kListedKey;
  for (const std::string& bad :
       {Line("$I ") + key.substr(1), Line("$I $K0"), Line("$I ") + Replaced(key, "0", "O"),
        Line("$I"), Line("$I $K ") + key.substr(2), Line("$I0 $K"), key.substr(1),
        Line("$I ") + key.substr(0, 16) + " " + key.substr(16)}) {
    for (const std::string before : {"# a comment", "$I $K"}) {
      const keys::KeyFile list =
          keys::ParseKeyList("keys.txt", AsBytes(Line(before) + "\n" + bad + "\n"));
      ASSERT_EQ(list.errors.size(), 1U) << bad;
      EXPECT_TRUE(Mentions(list.errors[0], {"keys.txt:2"}));
      for (size_t i = 0; i + 4 <= key.size(); ++i)
        EXPECT_FALSE(Mentions(list.errors[0], {key.substr(i, 4)}));
    }
  }
  EXPECT_EQ(keys::ParseKeyList("a", AsBytes(Line("$I $K\nask the lab"))).errors.size(), 1U);
}

TEST(KeyList, ANewKeyIsAppendedInTheListsOwnEncoding) {
  const testbed::Scratch scratch;
  WriteFile(scratch / "keys.txt", Encoded(Line("\ufeff$I $K"), "UTF-16LE"));
  const keys::Key added = keys::AppendNewKey(scratch / "keys.txt", SmallTrack().key_id());
  const keys::KeyFile list = keys::ParseKeyList("a", ReadFile(scratch / "keys.txt"));
  ASSERT_EQ(list.keys.size(), 2U);
  EXPECT_EQ(list.keys[1].value, added.value);
  WriteText(scratch / "kdm.xml", "<DCinemaSecurityMessage/>");
  EXPECT_TRUE(Fails([&] { keys::AppendNewKey(scratch / "kdm.xml", {}); }, Fault::kUsage,
                    {"not a key list"}));
}

TEST(Time, TakesEveryFormThatKdmsUse) {
  for (const char* const text :
       {"2018-04-17T17:46:18Z", "2018-04-17T17:46:18", "2018-04-17T19:46:18+02:00",
        "2018-04-17T12:16:18-05:30", "2018-04-17T17:46:18.999Z", "2018-04-17T18:46:18.5+0100"}) {
    EXPECT_EQ(ParseTime(text), 1523987178) << text;
  }
  EXPECT_EQ(FormatTime(1523987178), "2018-04-17T17:46:18Z");
  for (const char* const text :
       {"", "2018-02-30T00:00:00Z", "2018-04-17", "2018-04-17T17:46:18 CET"}) {
    EXPECT_FALSE(ParseTime(text)) << text;
  }
}

}  // namespace
}  // namespace reelfs::test
