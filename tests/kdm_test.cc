#include <fcntl.h>
#include <sys/mman.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "core/keys/key_list.h"
#include "core/keys/key_store.h"
#include "tests/support/kdm_maker.h"

namespace reelfs::test {
namespace {

using nlohmann::json;

class Kdm : public Workspace {
 protected:
  void SetUp() override {
    REELFS_NEED(LacksProgram("openssl"));
    MakePrivateKey(leaf_);
    twin_ = Add("reel.mxf", spec_, false);
  }

  std::string Save(const std::string& name, const std::string& text) {
    WriteText(kdms_ + "/" + name, text, 0600);
    return kdms_ + "/" + name;
  }
  std::string Good() const { return MakeKdm(leaf_, {KdmKey::For(spec_)}); }
  Words KeyWords(const std::string& path) const { return {"--keys", path, "--private-key", leaf_}; }

  // Exports the file with these key options, and checks the bytes if that succeeds.
  Outcome Open(const Words& options) {
    Outcome outcome =
        Reelfs(Words{"export", Source("reel.mxf"), scratch_ / "out.mxf", "--force", "--no-cache"} +
               options);
    if (outcome.status == 0) {
      EXPECT_TRUE(SameBytes(ReadFile(scratch_ / "out.mxf"), twin_.bytes));
    }
    return outcome;
  }

  json List(const Words& options) {
    return json::parse(Reelfs(Words{"keys", "--json", "--no-cache"} + options).out);
  }

  TrackSpec spec_ = SmallTrack();
  TrackImage twin_;
  const std::string leaf_ = scratch_ / "leaf.key";
  const std::string kdms_ = scratch_.Folder("kdms");
};

TEST_F(Kdm, SmpteAndInteropBlocksOpenAFile) {
  KdmKey key = KdmKey::For(spec_);
  for (const char* const type : {"MDIK", "", "XYZW"}) {
    key.type = type;
    const Outcome outcome = Open(KeyWords(Save("a.xml", MakeKdm(leaf_, {key}))));
    EXPECT_EQ(outcome.status, 0) << type;
    EXPECT_EQ(outcome.err, "");
  }
}

TEST_F(Kdm, ASecureHeapFullOfKeysStillOpensTheNextKdm) {
  std::string list;
  for (uint64_t i = 0; i < 6000; ++i) list += SmallTrack(1, 100 + i).KeyLine();
  Save("a.txt", list);
  Save("b.xml", Good());
  const Outcome outcome =
      testbed::Run(Words{"prlimit", "--memlock=65536", Program(), "keys", source_, "--no-cache"} +
                   KeyWords(kdms_));
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(Occurrences(outcome.err, "another recipient"), 0U);
  EXPECT_EQ(Occurrences(outcome.err, "do not fit in locked memory"), 1U);
}

TEST_F(Kdm, MountSaysHowItWentUnlessQuiet) {
  REELFS_NEED(LacksMounts());
  const auto save = [&](const std::string& name, uint64_t seed, UnixTime from, UnixTime to) {
    KdmKey key = KdmKey::For(SmallTrack(1, seed));
    key.not_before = FormatTime(Now() + from * 3600);
    key.not_after = FormatTime(Now() + to * 3600);
    Add(name + ".mxf", SmallTrack(1, seed), false);
    Save(name + ".xml", MakeKdm(leaf_, {key, key}));
  };
  save("old", 2, -9, -1);
  save("early", 3, 1, 999);
  save("ending", 4, -1, 47);
  save("fine", 5, -1, 49);
  Save("other.xml", MakeKdm(MakePrivateKey(scratch_ / "other.key"), {KdmKey::For(spec_)}));
  const std::string point = scratch_.Folder("clear");
  const auto said = [&](const Words& options) {
    const Outcome outcome = Reelfs(Words{"mount", source_, point, "--no-cache"} + options);
    EXPECT_EQ(outcome.status, 0);
    EXPECT_EQ(Reelfs({"unmount", point}).status, 0);
    return outcome.err;
  };
  const std::string text = said(KeyWords(kdms_));
  EXPECT_TRUE(Mentions(text, {"old.xml: the KDM for Feature expired",
                              "early.xml: the KDM for Feature is not yet valid",
                              "ending.xml: the KDM for Feature ends within two days",
                              "other.xml: this KDM is for another", "found 8 keys in 4 KDMs"}));
  EXPECT_EQ(Occurrences(text, "\n"), 5U) << text;
  // A busy machine may not get through the library in the time that it has.
  EXPECT_TRUE(Eventually([&] {
    return Occurrences(said(KeyWords(kdms_)), "3 of 5 encrypted files lack a key") == 1;
  }));
  EXPECT_TRUE(Mentions(said({}), {"found no keys"}));
  EXPECT_EQ(said(KeyWords(kdms_) + Words{"--quiet"}), "");
}

TEST_F(Kdm, PrivateKeysComeInEveryForm) {
  const std::string kdm = Save("a.xml", Good());
  const std::string pkcs1 = MustRun({"openssl", "rsa", "-traditional", "-in", leaf_});
  const std::string certificate =
      MustRun({"openssl", "req", "-x509", "-subj", "/CN=a", "-key", leaf_});
  const std::string other = ReadText(MakePrivateKey(scratch_ / "other.key"));
  WriteText(scratch_ / "phrase", "open sesame\r\n", 0600);
  const Words with_phrase = {"-in", leaf_, "-passout", "pass:open sesame"};
  const std::map<std::string, std::string> forms = {
      {"PKCS#1", pkcs1},
      {"CRLF", Replaced(pkcs1, "\n", "\r\n")},
      {"CR", Replaced(pkcs1, "\n", "\r")},
      {"among certificates", certificate + other + pkcs1 + certificate},
      {"inside XML", "\ufeff<Key>" + Replaced(pkcs1, "\n", "\n  ") + "</Key>"},
      {"PKCS#1 DER", MustRun({"openssl", "rsa", "-traditional", "-in", leaf_, "-outform", "DER"})},
      {"PKCS#8 DER",
       MustRun({"openssl", "pkcs8", "-topk8", "-nocrypt", "-in", leaf_, "-outform", "DER"})},
      {"encrypted PKCS#1",
       MustRun(Words{"openssl", "rsa", "-traditional", "-aes128"} + with_phrase)},
      {"encrypted PKCS#8", MustRun(Words{"openssl", "pkcs8", "-topk8"} + with_phrase)},
      {"encrypted DER",
       MustRun(Words{"openssl", "pkcs8", "-topk8", "-outform", "DER"} + with_phrase)},
  };
  for (const auto& [name, text] : forms) {
    const Outcome outcome = Open({"--keys", kdm, "--private-key", Save("form", text),
                                  "--passphrase-file", scratch_ / "phrase"});
    EXPECT_EQ(outcome.status, 0) << name << ": " << outcome.err;
  }
  EXPECT_TRUE(Mentions(Open({"--keys", kdm, "--private-key", Save("form", certificate)}).err,
                       {"no RSA private key"}));

  const Words locked = {"--keys", kdm, "--private-key", Save("form", forms.at("encrypted PKCS#8"))};
  EXPECT_TRUE(
      Mentions(Open(locked + Words{"--passphrase-file", kdm}).err, {"passphrase does not open"}));
  EXPECT_TRUE(Mentions(testbed::Run(Words{"setsid", "-w", Program(), "keys"} + locked).err,
                       {"--passphrase-file"}));
  const std::string typed = MustRun(
      {"sh", "-c", R"sh((until grep -qs Passphrase "$1"; do sleep 0.01; done; echo open sesame) |
                                  script -qefc "$0" "$1")sh",
       Program() + " keys " + Join(locked, " "), scratch_ / "screen"});
  EXPECT_TRUE(Mentions(typed, {"Passphrase for", ToString(spec_.key_id())}));
}

TEST_F(Kdm, FoldersAndZipsSkipWhatIsOfNoUseWithTheReason) {
  REELFS_NEED(LacksProgram("zip"));
  const std::string foreign =
      Save("other.xml", MakeKdm(MakePrivateKey(scratch_ / "other.key"), {KdmKey::For(spec_)}));
  const std::string stray = Save("readme.txt", "Dear projectionist,\nenjoy.\n");
  Save("cpl.xml", "<CompositionPlaylist/>");
  Save("cut.xml", Good().substr(0, 500));
  Save("deep/er/ours.bin", Good());
  MustRun({"zip", "-qr", scratch_ / "all.dat", kdms_});
  for (const std::string& path : {kdms_, scratch_ / "all.dat"}) {
    const Outcome outcome = Open(KeyWords(path));
    EXPECT_EQ(outcome.status, 0);
    EXPECT_TRUE(Mentions(
        outcome.err,
        {"other.xml: this KDM is for another recipient (CN=screen)", "readme.txt: holds no keys",
         "cpl.xml: is XML, but not a KDM", "cut.xml: not well-formed"}));
  }
  for (const std::string& named : {foreign, stray}) {
    const Outcome outcome = Open(KeyWords(kdms_) + Words{"--keys", named});
    EXPECT_EQ(outcome.status, 3);
    EXPECT_TRUE(Mentions(outcome.err, {"error: " + named}));
  }
  EXPECT_TRUE(Mentions(Open({"--keys", foreign}).err, {"--private-key"}));
}

TEST_F(Kdm, TheBestWindowWins) {
  KdmKey key = KdmKey::For(spec_);
  key.not_after = "2020-06-01T02:00:00+02:00";
  Save("1-expired.xml", MakeKdm(leaf_, {key}));
  const Outcome expired = Open(KeyWords(kdms_));
  EXPECT_EQ(expired.status, 3);
  EXPECT_TRUE(Mentions(expired.err, {"expired on 2020-06-01T00:00:00Z", "--kdm-window ignore"}));
  EXPECT_EQ(Open(KeyWords(kdms_) + Words{"--kdm-window", "ignore"}).status, 0);
  key.not_before = "2098-01-01T00:00:00Z";
  key.not_after = "2099-01-01T00:00:00Z";
  Save("3-future.xml", MakeKdm(leaf_, {key}));
  EXPECT_TRUE(Mentions(Open(KeyWords(kdms_)).err, {"not valid until 2098-01-01"}));
  Save("2-now.xml", Good());
  EXPECT_EQ(Open(KeyWords(kdms_)).status, 0);
}

TEST_F(Kdm, AnMdmkKeyChecksMicsAndNeverDecrypts) {
  spec_.mic = TrackSpec::Mic::kDelivered;
  twin_ = Add("reel.mxf", spec_, false);
  EXPECT_EQ(Open(KeyWords(Save("a.xml", Good()))).status, 1);
  for (const Uuid& id : {spec_.key_id(), spec_.Id(77)}) {
    const KdmKey mic{id, spec_.mic_key(), "MDMK"};
    EXPECT_EQ(Open(KeyWords(Save("a.xml", MakeKdm(leaf_, {mic, KdmKey::For(spec_)})))).status, 0);
  }
  EXPECT_TRUE(Mentions(
      Open(KeyWords(Save("a.xml", MakeKdm(leaf_, {{spec_.key_id(), spec_.key(), "MDMK"}})))).err,
      {"no key"}));
}

TEST_F(Kdm, SignaturesAreReportedAndCanBeRequired) {
  REELFS_NEED(LacksProgram("xmlsec1"));
  const Signer signer(scratch_.Folder("signer"));
  const Signer stranger(scratch_.Folder("stranger"));
  const std::string good = signer.Sign(Good());
  const std::string forged = MakeKdm(leaf_, {KdmKey::For(SmallTrack(1, 2))});
  const size_t at = forged.find("<AuthenticatedPrivate");
  const std::string forged_part = forged.substr(at, forged.find("</DCinema") - at);
  const std::vector<std::tuple<std::string, std::string, bool>> cases = {
      {good, "good", true},
      {stranger.Sign(Good()), "good", false},
      {Good(), "absent", false},
      {Replaced(good, "Feature", "Trailer"), "bad", false},
      {signer.Sign(Good(), {"public"}), "bad", false},
      // The signed keys moved aside, and others put in their place.
      {Replaced(Replaced(good, "</AuthenticatedPrivate>", "</AuthenticatedPrivate></Aside>"),
                "<AuthenticatedPrivate", forged_part + "<Aside><AuthenticatedPrivate"),
       "bad", false},
  };
  for (const auto& [text, signature, trusted] : cases) {
    const Words options = KeyWords(Save("a.xml", text));
    EXPECT_EQ(List(options)["keys"][0]["signature"], signature);
    const Outcome strict = Open(options + Words{"--kdm-trust", signer.root()});
    EXPECT_EQ(strict.status, trusted ? 0 : 3) << strict.err;
    EXPECT_TRUE(trusted || Mentions(strict.err, {"--kdm-trust"}));
  }
}

TEST_F(Kdm, SurvivesBeingSavedAgain) {
  REELFS_NEED(LacksProgram("xmlsec1"));
  const std::string kdm =
      Signer(scratch_.Folder("signer")).Sign(MakeKdm(leaf_, {KdmKey::For(spec_)}, "Amélie"));
  const auto encoded = [&](const std::string& text, const std::string& encoding) {
    return MustRun({"iconv", "-f", "UTF-8", "-t", encoding, Save("plain", text)});
  };
  for (const std::string& text :
       {"\r\n" + Replaced(kdm, "\n", "\r\n"), "\ufeff\n" + kdm, encoded(kdm, "UTF-16"),
        encoded("\n" + kdm, "UTF-16BE"), encoded(kdm, "ISO-8859-1"),
        encoded(Replaced(kdm, "UTF-8", "windows-1252"), "CP1252")}) {
    const json key = List(KeyWords(Save("a.xml", text)))["keys"][0];
    EXPECT_EQ(key["title"], "Amélie");
    EXPECT_EQ(key["signature"], "good");
  }
}

TEST_F(Kdm, ABareKeyIsTriedAndAConflictIsNamed) {
  const std::string wrong = ToHex(spec_.Id(50));
  EXPECT_EQ(Open({"--keys", Save("bare.txt", wrong + "\n" + ToHex(spec_.key()))}).status, 0);
  EXPECT_TRUE(Mentions(Open({"--keys", Save("bare.txt", wrong)}).err, {"no key"}));
  const std::string list =
      Save("two.txt", ToString(spec_.key_id()) + " " + wrong + "\n\n" + spec_.KeyLine());
  const Outcome named = Open({"--keys", list});
  EXPECT_EQ(named.status, 3);
  EXPECT_TRUE(Mentions(named.err, {"two.txt:3", "two.txt:1", "different key"}));
  EXPECT_FALSE(Mentions(named.err, {wrong.substr(0, 6)}));
  // In a folder it is a warning, and the check value decides.
  const Outcome found = Open({"--keys", kdms_});
  EXPECT_EQ(found.status, 0);
  EXPECT_TRUE(Mentions(found.err, {"two.txt:3", "different key"}));
}

TEST_F(Kdm, KeysListsWhatIsHeldAndWhatIsLacking) {
  const TrackSpec other = SmallTrack(8, 2);
  Add("locked.mxf", other, false);
  const Words options = KeyWords(Save("a.xml", Good()));
  const Outcome outcome = Reelfs(Words{"keys", source_, "--no-cache"} + options);
  EXPECT_EQ(outcome.status, 3);
  EXPECT_TRUE(
      Mentions(outcome.out, {ToString(spec_.key_id()), "MDIK", "a.xml", "Feature", "2099-01-01",
                             "absent", "1 of 2", "no-key", ToUrn(other.key_id()), "locked.mxf"}));
  const json report = List(options + Words{source_});
  EXPECT_EQ(report["files"][0]["status"], "no-key");
  EXPECT_EQ(report["files"][1]["status"], "ok");
  EXPECT_FALSE(Mentions(outcome.out + outcome.err + report.dump(), {ToHex(spec_.key())}));
}

size_t CachedPages(int fd, size_t size) {
  void* const memory = mmap(nullptr, size, PROT_READ, MAP_SHARED, fd, 0);
  Bytes resident((size + 4095) / 4096);
  EXPECT_EQ(mincore(memory, size, resident.data()), 0);
  munmap(memory, size);
  return static_cast<size_t>(std::count(resident.begin(), resident.end(), 1));
}

TEST_F(Kdm, DroppedIntoAFolderUnlocksAndRemovedLocks) {
  REELFS_NEED(LacksMounts());
  const auto mount = MountFolder(source_, KeyWords(kdms_));
  const std::string path = *mount / "reel.mxf";
  EXPECT_EQ(OpenErrno(path), ENOKEY);
  Save("a.xml", Good());
  ASSERT_TRUE(Eventually([&] { return OpenErrno(path) == 0; }));
  EXPECT_TRUE(SameBytes(ReadFile(path), twin_.bytes));
  const UniqueFd show(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  EXPECT_GT(CachedPages(show.get(), twin_.size), 0U);

  std::filesystem::remove(kdms_ + "/a.xml");
  EXPECT_TRUE(Eventually([&] { return OpenErrno(path) == ENOKEY; }));
  EXPECT_TRUE(Eventually([&] { return CachedPages(show.get(), twin_.size) == 0; }));
  Bytes bytes(twin_.size);
  EXPECT_EQ(pread(show.get(), bytes.data(), bytes.size(), 0), twin_.size)
      << "a show that has started may finish";
  EXPECT_TRUE(SameBytes(bytes, twin_.bytes));
}

TEST_F(Kdm, OneMoreInAFolderOfAThousandIsTheOnlyOneRead) {
  for (uint64_t i = 0; i < 1000; ++i)
    Save(fmt::format("{}.xml", i), MakeKdm(leaf_, {{spec_.Id(2000 + i), spec_.Id(9)}}));
  keys::KeyStore store({{kdms_}, {leaf_}});
  EXPECT_EQ(store.keyring()->all().size(), 1000U);
  Save("new.xml", Good());
  const uint64_t before = testbed::ProcessFigure(getpid(), "io", "rchar");
  EXPECT_TRUE(Eventually([&] { return store.Refresh(), store.keyring()->all().size() == 1001; }));
  EXPECT_LT(testbed::ProcessFigure(getpid(), "io", "rchar") - before, 10 * Good().size());
}

TEST_F(CorpusTest, EachSampleKdmYieldsTheKeysListedBesideIt) {
  const std::string clipster =
      "clipster/KDM_ECL29_FR-Y-LABO_Leaf_c2b01941-a633-4ee1-9101-4645cca97be1";
  for (const auto& [name, signature] : {std::pair(clipster, keys::Signature::kGood),
                                        {"libdcp/other_kdm", keys::Signature::kGood},
                                        {"libdcp/toneplates", keys::Signature::kBad}}) {
    const std::string stem = Corpus("kdm/" + name);
    const keys::KeyStore store(
        {{stem + ".xml"}, {Corpus("kdm/clipster/leaf.key"), Corpus("kdm/libdcp/private.key")}});
    const keys::KeyFile listed = keys::ParseKeyList("listed", ReadFile(stem + ".keys.txt"));
    EXPECT_GE(listed.keys.size(), 2U);
    EXPECT_EQ(store.keyring()->all().size(), listed.keys.size());
    for (const keys::Key& key : listed.keys) {
      const keys::Key& found = *store.keyring()->Find(*key.id, 0).at(0);
      EXPECT_EQ(found.value, key.value);
      EXPECT_EQ(found.signature, signature) << name;
    }
  }
}

TEST_F(CorpusTest, TheClipsterFileOpensFromItsExpiredKdmOnlyWithTheOverride) {
  const std::string name =
      "ECL29-SINGLE-CPL-CRYPT_TST_S_EN-EN_UK-U_51_2K_DI_20180103_ECL_IOP_OV_audio_01.mxf";
  const std::string source = Corpus("encrypted/clipster");
  const Words kdm = {
      "--keys",
      Corpus("kdm/clipster/KDM_ECL29_FR-Y-LABO_Leaf_c2b01941-a633-4ee1-9101-4645cca97be1.xml"),
      "--private-key", Corpus("kdm/clipster/leaf.key")};
  const auto strict = MountFolder(source, kdm);
  EXPECT_EQ(OpenErrno(*strict / name), EKEYEXPIRED);
  EXPECT_EQ(Attribute(*strict / name, "user.reelfs.status"), "key-expired");
  EXPECT_TRUE(
      SameBytes(ReadFile(*MountFolder(source, kdm + Words{"-o", "kdm_window=ignore"}) / name),
                ReadFile(*MountFolder(source, {"--keys", Corpus("keys.txt")}) / name)));
}

}  // namespace
}  // namespace reelfs::test
