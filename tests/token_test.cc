// Private keys in a PKCS#11 token, with SoftHSM.

#include <filesystem>

#include "tests/support/kdm_maker.h"

namespace reelfs::test {
namespace {

class SoftToken : public Workspace {
 protected:
  void SetUp() override {
    REELFS_NEED(LacksProgram("softhsm2-util"));
    Configure("");
    MakeToken("archive");
    MustRun(Env({"softhsm2-util", "--import", MakePrivateKey(leaf_), "--token", "archive",
                 "--label", "leaf", "--id", "01", "--pin", "918273"}));
    WriteText(pin_, "918273\n", 0600);
    WriteText(kdm_, MakeKdm(leaf_, {KdmKey::For(spec_)}));
  }

  void Configure(const std::string& more) const {
    WriteText(scratch_ / "softhsm.conf",
              fmt::format("directories.tokendir = {}\n{}", tokens_, more));
  }
  void MakeToken(const std::string& label) const {
    MustRun(Env({"softhsm2-util", "--init-token", "--free", "--label", label, "--pin", "918273",
                 "--so-pin", "123456"}));
  }
  Words Env(const Words& words) const {
    return Words{"env", "SOFTHSM2_CONF=" + scratch_ / "softhsm.conf"} + words;
  }
  Outcome Check(const std::string& uri = "pkcs11:token=archive;object=leaf") const {
    return testbed::Run(Env({Program(), "keys", source_, "--no-cache", "--keys", kdm_,
                             "--private-key", uri, "--passphrase-file", pin_}));
  }

  const TrackSpec spec_ = SmallTrack();
  const TrackImage twin_ = Add("reel.mxf", spec_, false);
  const std::string tokens_ = scratch_.Folder("tokens");
  const std::string leaf_ = scratch_ / "leaf.key";
  const std::string pin_ = scratch_ / "pin";
  const std::string kdm_ = scratch_ / "kdm.xml";
};

TEST_F(SoftToken, OpensItsKdmAndKnowsAnothersWithOrWithoutOaep) {
  const std::string ours = ReadText(kdm_);
  const std::string foreign = MakeKdm(MakePrivateKey(scratch_ / "other.key"), {KdmKey::For(spec_)});
  for (const char* const mechanisms : {"CKM_RSA_PKCS_OAEP", "CKM_RSA_X_509"}) {
    Configure(fmt::format("slots.mechanisms = {}\n", mechanisms));
    WriteText(kdm_, ours);
    const Outcome outcome = Check();
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    WriteText(kdm_, foreign);
    EXPECT_TRUE(Mentions(Check().err, {"another recipient", "dnQualifier="}));
  }
}

TEST_F(SoftToken, EachMistakeGetsItsRemedyAndNoPinIsShown) {
  const Outcome with_pin = Check("pkcs11:token=archive?pin-value=918273");
  EXPECT_EQ(with_pin.status, 2);
  EXPECT_TRUE(Mentions(with_pin.err, {"pin-value", "--passphrase-file"}));
  EXPECT_EQ(Occurrences(with_pin.err, "918273"), 0U);
  EXPECT_TRUE(Mentions(Check("pkcs11:token=absent").err, {"no token"}));
  EXPECT_TRUE(Mentions(Check("pkcs11:token=archive;object=absent").err, {"no such RSA key"}));
  EXPECT_TRUE(Mentions(Check("pkcs11:tokn=archive").err, {"malformed"}));
  MakeToken("second");
  EXPECT_TRUE(Mentions(Check("pkcs11:object=leaf").err, {"several tokens", "archive", "second"}));
  WriteText(pin_, "555555\n", 0600);
  const Outcome wrong = Check();
  EXPECT_EQ(wrong.status, 3);
  EXPECT_EQ(Occurrences(wrong.err, "refuses the PIN"), 1U);
}

TEST_F(SoftToken, ABackgroundMountOpensLateKdmsEvenAfterTheTokenWasAway) {
  REELFS_NEED(LacksMounts());
  const std::string point = scratch_.Folder("clear");
  const std::string kdms = scratch_.Folder("kdms");
  const TrackSpec second = SmallTrack(3, 2);
  Add("second.mxf", second, false);
  MustRun(Env({Program(), "mount", source_, point, "--no-cache", "--keys", kdms, "--private-key",
               "pkcs11:token=archive", "--passphrase-file", pin_}));
  WriteText(kdms + "/a.xml", ReadText(kdm_));
  EXPECT_TRUE(Eventually([&] { return OpenErrno(point + "/reel.mxf") == 0; }));
  std::filesystem::rename(tokens_, tokens_ + "-away");
  std::filesystem::create_directory(tokens_);
  WriteText(kdms + "/b.xml", MakeKdm(leaf_, {KdmKey::For(second)}));
  EXPECT_FALSE(
      Eventually([&] { return OpenErrno(point + "/second.mxf") == 0; }, std::chrono::seconds(2)));
  EXPECT_EQ(OpenErrno(point + "/reel.mxf"), 0);
  std::filesystem::rename(tokens_ + "-away", tokens_);
  EXPECT_TRUE(Eventually([&] { return OpenErrno(point + "/second.mxf") == 0; }));
  EXPECT_EQ(Reelfs({"unmount", point}).status, 0);
}

TEST(Token, TheProgramIsNotLinkedToAnyPkcs11Library) {
  // This is what ldd does, but it also works for a program of another architecture.
  const std::string libraries = MustRun({"env", "LD_TRACE_LOADED_OBJECTS=1", Program()});
  EXPECT_TRUE(Mentions(libraries, {"libcrypto"}));
  EXPECT_EQ(Occurrences(libraries, "p11"), 0U);
}

}  // namespace
}  // namespace reelfs::test
