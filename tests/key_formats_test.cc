// Key files as other programs write them.
#include "core/crypto/base64.h"
#include "core/keys/key_file.h"
#include "tests/support/kdm_maker.h"

namespace reelfs::test {
namespace {

// In the texts below, ID and KEY stand for these, and ID2 and KEY2 for another pair.
constexpr std::string_view kId = "0a1b2c3d-4e5f-4a6b-8c7d-9e0fa1b2c3d4";
constexpr std::string_view kKey = "fedcba98765432100f1e2d3c4b5a6978";
constexpr std::string_view kId2 = "11111111-2222-4333-8444-555555555555";
constexpr std::string_view kKey2 = "00112233445566778899aabbccddeeff";

std::string Filled(std::string text) {
  for (const auto& [word, value] :
       {std::pair("ID2", kId2), {"KEY2", kKey2}, {"ID", kId}, {"KEY", kKey}}) {
    if (text.find(word) != std::string::npos) text = Replaced(text, word, value);
  }
  return text;
}

keys::KeyFile ReadKeys(const std::string& text) {
  return keys::ReadKeyFile("f", AsBytes(Filled(text)), {});
}

std::string Listed(const keys::KeyFile& file) {
  std::string text;
  for (const keys::Key& key : file.keys)
    text += fmt::format("{}={};", key.id ? ToString(*key.id) : "", ToHex(key.value));
  for (const std::string& error : file.errors) text += error;
  return text;
}

TEST(KeyFormats, AStrayNulIsNamedWithItsLine) {
  using namespace std::string_literals;
  for (const std::string& second : {"ID2 \0KEY2\n"s, "\0\0\0\0"s}) {
    const keys::KeyFile file = ReadKeys("ID KEY\n" + second);
    EXPECT_EQ(file.keys.size(), 1U);
    EXPECT_TRUE(Mentions(Listed(file), {"f:2: line 2 has a NUL byte"}));
  }
  EXPECT_TRUE(Mentions(Listed(ReadKeys("ID KEY\0"s)), {"line 1 has a NUL byte"}));
  EXPECT_TRUE(Mentions(ReadKeys("GIF89a\0\0\n\0"s).warnings.at(0), {"holds no keys"}));
}

TEST(KeyFormats, JsonOfEveryUsualShapeGivesTheSameKeys) {
  for (
      const char* const text :
      {R"({"ID":"KEY","ID2":"KEY2"})", R"({"KEY":"ID","KEY2":"ID2"})",
       "# keys\n```json\n{\"ID\":\"KEY\",\"ID2\":\"KEY2\"}\n```\n",
       "\ufeff{\r\n\"urn:uuid:ID\": \"0xKEY\",\r\n\"ID2\": \"KEY2\"\r\n}",
       R"([{"id":"ID","key":"KEY"},{"key":"KEY2","id":"ID2"}])",
       R"({"id":"ID2","films":[{"title":"A","keys":[{"id":"ID2","KeyId":"ID","Value":"KEY","Type":"MDIK"}]},
               {"keys":[{"Key Id":"ID2","cpl_id":"ID","content_key":"KEY2","size":16,"note":null}]}]})",
       R"({"ID":{"key":"KEY","type":"picture"},"ID2":{"key":"KEY2"},"meta":{"id":"7","value":"x"}})",
       "{ID} KEY\n{ID2} KEY2\n"}) {
    const keys::KeyFile file = ReadKeys(text);
    EXPECT_EQ(Listed(file), Filled("ID=KEY;ID2=KEY2;")) << text;
    EXPECT_TRUE(file.has_secrets);
  }
}

TEST(KeyFormats, MistakesInJsonAreNamedWithTheirLineAndShowNoKey) {
  for (const auto& [text, cause] :
       {std::pair("{\"ID\":\"KEY\",\n\"ID2\":\"KEY2f\"}", "not 32 hex digits"),
        {"[{\"id\":\"ID\",\n\"key\":\"KEY\"},]", "not valid JSON"},
        {"[{\"key_id\":\"ID\",\n\"key\":\"/ty6mHZUMhAPHi08S1ppeA==\"}]", "no whole key"}}) {
    const keys::KeyFile file = ReadKeys(text);
    ASSERT_EQ(file.errors.size(), 1U) << text;
    EXPECT_TRUE(Mentions(file.errors[0], {"f:2", cause}));
    EXPECT_EQ(Occurrences(file.errors[0], kKey.substr(0, 8)) +
                  Occurrences(file.errors[0], kKey2.substr(0, 8)),
              0U);
  }
  EXPECT_TRUE(Mentions(Listed(ReadKeys(std::string(100'000, '['))), {"nested"}));
  EXPECT_FALSE(ReadKeys(R"({"id":"ID","title":"no keys"})").has_secrets);
}

TEST_F(Workspace, ADcpOMaticProjectOpensAllItsTracks) {
  const TrackSpec spec = SmallTrack();
  Add("picture.mxf", spec, false);
  const std::string project =
      "<?xml "
      "version=\"1.0\"?>\n<Metadata><Version>38</Version><Name>Tide</Name><Encrypted>1</"
      "Encrypted>\n<Key>KEY</Key><ContextID>ID</ContextID></Metadata>";
  WriteText(keys_, Filled(Replaced(project, "KEY", ToHex(spec.key()))));
  const Outcome outcome = Reelfs(Words{"keys", source_} + Options());
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_TRUE(Mentions(outcome.out, {"Tide", "1 of 1"}));
  EXPECT_TRUE(Mentions(Listed(ReadKeys(Replaced(project, "KEY", "KEY0"))),
                       {"its Key is not 32 hex digits"}));
}

TEST_F(Workspace, AnEmailGivesItsKdmsAndZipsEvenIfForwarded) {
  REELFS_NEED(LacksProgram("zip"));
  const std::string leaf = MakePrivateKey(scratch_ / "leaf.key");
  Words kdms;
  for (uint64_t seed = 1; seed <= 3; ++seed) {
    Add(fmt::format("{}.mxf", seed), SmallTrack(2, seed), false);
    kdms.push_back(MakeKdm(leaf, {KdmKey::For(SmallTrack(2, seed))}));
  }
  WriteText(scratch_ / "b.xml", kdms[1]);
  MustRun({"zip", "-qj", scratch_ / "b.zip", scratch_ / "b.xml"});
  const std::string zip = ReadText(scratch_ / "b.zip");
  const std::string email =
      fmt::format(R"(From: keys@example.org
Subject: =?UTF-8?Q?Cl=C3=A9s?=
Content-Type: multipart/mixed;
 boundary="cut"

--cut

Dear projectionist,
here are your keys.
--cut
Content-Type: image/png; name=logo.png

x
--cut
Content-Type: text/xml; name="a.xml"
Content-Transfer-Encoding: quoted-printable

{}
--cut
Content-Disposition: attachment; filename*=UTF-8''cl%C3%A9s.zip
Content-Transfer-Encoding: base64

{}
--cut
Content-Type: message/rfc822

Subject: first sent
Content-Type: application/xml

{}
--cut--
)",
                  Replaced(kdms[0], "=", "=3D"), crypto::ToBase64(AsBytes(zip)), kdms[2]);
  for (const std::string& saved : {email, Replaced(email, "\n", "\r\n"),
                                   "From a@example.org Mon Jan  5 10:00:00 2026\n" + email}) {
    WriteText(keys_, saved, 0600);
    const Outcome outcome = Reelfs(Words{"keys", source_, "--private-key", leaf} + Options());
    EXPECT_EQ(outcome.err, "");
    EXPECT_TRUE(Mentions(outcome.out, {"keys.txt/a.xml", "keys.txt/clés.zip/b.xml", "3 of 3"}));
  }
  EXPECT_TRUE(Mentions(ReadKeys("MIME-Version: 1.0\n\nSee the portal.\n").warnings.at(0),
                       {"no KDM attached"}));
  EXPECT_EQ(Listed(ReadKeys("MIME-Version: 1.0\n\nHello,\nID KEY\nRegards\n")), Filled("ID=KEY;"));
}

}  // namespace
}  // namespace reelfs::test
