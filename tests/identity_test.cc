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

}  // namespace
}  // namespace reelfs::test
