#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "core/crypto/base64.h"
#include "core/crypto/digest.h"
#include "tests/support/kdm_maker.h"

namespace reelfs::test {
namespace {

class OwnIdentity : public Workspace {
 protected:
  void SetUp() override { REELFS_NEED(LacksProgram("openssl")); }

  // With no terminal.
  Words Command(const Words& words) const {
    return Words{"setsid", "-w", "env", "XDG_DATA_HOME=" + data_, Program()} + words;
  }
  Outcome Run(const Words& words) const { return testbed::Run(Command(words)); }

  // Within the library, as when a home folder is mounted.
  const std::string data_ = Source("data");
  const std::string path_ = data_ + "/reelfs/identity.key";
};

TEST_F(OwnIdentity, IsMadeOnceAndKeptPrivate) {
  EXPECT_TRUE(Mentions(Run({"identity", "show"}).err, {"reelfs identity create"}));
  EXPECT_EQ(Run({"identity", "create", "--name", "Cinémathèque"}).status, 2);
  EXPECT_TRUE(
      Mentions(Run({"identity", "create", "--name", "Film, Ltd."}).out, {"Back up", path_}));
  EXPECT_EQ(StatOf(path_).st_mode & 0777, 0600U);
  EXPECT_EQ(Names(data_ + "/reelfs"), Words{"identity.key"});
  const std::string stored = ReadText(path_);
  EXPECT_EQ(Run({"identity", "create"}).status, 1);
  EXPECT_EQ(ReadText(path_), stored);
  EXPECT_TRUE(
      Mentions(Run({"identity", "show"}).out, {"CN=SM.reelfs.Film\\, Ltd.", "no passphrase"}));
}

TEST_F(OwnIdentity, ItsChainFollowsTheStandard) {
  const auto shown = nlohmann::json::parse(Run({"identity", "create", "--json"}).out);
  const std::string chain = Run({"identity", "certificate", "--chain"}).out;
  EXPECT_EQ(Occurrences(chain, "PRIVATE"), 0U);
  Words files;
  for (size_t at = 0; at < chain.size();) {
    const size_t end = std::min(chain.size(), chain.find("-----BEGIN", at + 1));
    files.push_back(scratch_ / fmt::format("{}.pem", files.size()));
    WriteText(files.back(), chain.substr(at, end - at));
    at = end;
  }
  ASSERT_EQ(files.size(), 3U);
  EXPECT_EQ(Run({"identity", "certificate"}).out, ReadText(files[0]));
  MustRun(
      {"openssl", "verify", "-x509_strict", "-CAfile", files[2], "-untrusted", files[1], files[0]});
  const auto sha1 = [](const std::string& script, const std::string& file) {
    return crypto::ToBase64(crypto::Digest::Of(
        crypto::Algorithm::kSha1, AsBytes(MustRun({"sh", "-c", script + " -noout -out -", file}))));
  };
  EXPECT_EQ(shown["thumbprint"], sha1("openssl asn1parse -in $0 -strparse 4", files[0]));
  for (const std::string& file : files) {
    const std::string text =
        MustRun({"openssl", "x509", "-in", file, "-text", "-nameopt", "show_type,sep_multiline"});
    const std::string qualifier =
        sha1("openssl x509 -in $0 -pubkey -noout | openssl asn1parse -strparse 19", file);
    EXPECT_TRUE(Mentions(text, {"dnQualifier=PRINTABLESTRING:" + qualifier, "(2048 bit)", "65537",
                                "sha256WithRSA", "Authority Key Identifier"}));
    EXPECT_EQ(Occurrences(text, "=PRINTABLESTRING:"), 8U);
    EXPECT_TRUE(
        file == files[0]
            ? Mentions(text, {"CA:FALSE", "Digital Signature, Key Encipherment\n", "STRING:SM."})
            : Mentions(text, {"CA:TRUE, pathlen:", " Certificate Sign\n", "CN=PRINTABLESTRING:."}));
  }
}

class IdentityInUse : public OwnIdentity {
 protected:
  void Create(const Words& options = {}) {
    MustRun(Command(Words{"identity", "create", "--name", "Archive"} + options));
    WriteText(scratch_ / "leaf.pem", Run({"identity", "certificate"}).out);
    WriteText(kdm_, MakeKdm(scratch_ / "leaf.pem", {KdmKey::For(spec_)}));
  }
  Outcome Check(const Words& options) const {
    return Run(Words{"keys", Source("reel.mxf"), "--no-cache"} + options);
  }

  const TrackSpec spec_ = SmallTrack();
  const TrackImage twin_ = Add("reel.mxf", spec_);
  const std::string kdm_ = scratch_ / "kdm.xml";
};

TEST_F(IdentityInUse, OpensItsKdmsUnlessAnotherKeyIsGiven) {
  Create();
  EXPECT_EQ(Check({"--keys", kdm_}).status, 0);
  const std::string other = MakePrivateKey(scratch_ / "other.key");
  EXPECT_EQ(Check({"--keys", kdm_, "--private-key", other}).status, 3);
  WriteText(kdm_, MakeKdm(other, {KdmKey::For(spec_)}));
  EXPECT_TRUE(Mentions(Check({"--keys", kdm_}).err,
                       {"another recipient (CN=screen)", "CN=SM.reelfs.Archive"}));
}

TEST_F(IdentityInUse, IsOpenedOnlyForAKdmAndFailsAlone) {
  WriteText(scratch_ / "phrase", "open sesame\n", 0600);
  Create({"--passphrase-file", scratch_ / "phrase"});
  EXPECT_EQ(Check({"--keys", keys_}).err, "");
  EXPECT_EQ(Check({"--keys", kdm_, "--passphrase-file", scratch_ / "phrase"}).status, 0);
  for (const char* const cause : {"needs a passphrase", "no RSA private key"}) {
    const Outcome outcome = Check({"--keys", kdm_, "--keys", keys_});
    EXPECT_EQ(outcome.status, 0);
    EXPECT_TRUE(Mentions(outcome.err, {"warning", path_, cause}));
    WriteText(path_, "ruined");
  }
}

TEST_F(IdentityInUse, APassphraseIsOfferedOnATerminal) {
  const std::string script =
      R"sh((for prompt in 'for none' again; do until grep -qs "$prompt" "$1"; do sleep 0.01; done; echo open sesame; done) | script -qefc "$0" "$1")sh";
  const std::string screen = MustRun(
      {"sh", "-c", script, fmt::format("XDG_DATA_HOME={} {} identity create", data_, Program()),
       scratch_ / "screen"});
  EXPECT_TRUE(Mentions(screen, {"with a passphrase"}));
  EXPECT_EQ(Occurrences(screen, "sesame"), 0U);
  MustRun({"openssl", "pkey", "-in", path_, "-passin", "pass:open sesame", "-noout"});
}

TEST_F(IdentityInUse, AMountNeverShowsItAndUsesItForALateKdm) {
  REELFS_NEED(LacksMounts());
  const std::string point = scratch_.Folder("clear");
  const std::string kdms = scratch_.Folder("kdms");
  const Mount mount({"env", "XDG_DATA_HOME=" + data_, Program(), "mount", "-f", source_, point,
                     "--no-cache", "--keys", kdms},
                    point);
  Create();
  EXPECT_EQ(Names(mount / "data/reelfs"), Words());
  EXPECT_EQ(OpenErrno(mount / "data/reelfs/identity.key"), ENOENT);
  WriteText(kdms + "/kdm.xml", ReadText(kdm_));
  ASSERT_TRUE(Eventually([&] { return OpenErrno(mount / "reel.mxf") == 0; }));
  EXPECT_TRUE(SameBytes(ReadFile(mount / "reel.mxf"), twin_.bytes));
  ASSERT_EQ(link(path_.c_str(), Source("alias").c_str()), 0);
  EXPECT_EQ(OpenErrno(mount / "alias"), ENOENT);
}

}  // namespace
}  // namespace reelfs::test
