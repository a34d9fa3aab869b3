// Who gets to read what.
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

using testbed::kNobody;

class AccessTest : public MountTest {
 protected:
  void SetUp() override {
    REELFS_NEED(LacksMounts());
    REELFS_NEED(LacksRoot());
    twin_ = Add("reel.mxf", SmallTrack());
    WriteText(Source("notes.txt"), "text");
  }

  static bool OtherCan(const Words& command) {
    return testbed::Run(testbed::AsUser(kNobody) + command).status == 0;
  }
  static bool OtherReads(const std::string& path) { return OtherCan({"cat", path}); }
  static bool OtherGetsDigest(const std::string& path) {
    return OtherCan({"getfattr", "-n", "user.mxf.digest", path});
  }

  TrackImage twin_;
};

TEST_F(AccessTest, OnlyTheMountingUserGetsIn) {
  const auto mount = MountLibrary();
  EXPECT_FALSE(OtherCan({"ls", mount->point()}));
  EXPECT_FALSE(OtherReads(*mount / "notes.txt"));
}

TEST_F(AccessTest, AllowOtherGivesNothingDecryptedEvenToTheFilesOwner) {
  ASSERT_EQ(chown(Source("reel.mxf").c_str(), kNobody, kNobody), 0);
  const auto mount = MountLibrary({"-o", "allow_other"});
  EXPECT_EQ(Attribute(*mount / "reel.mxf", "user.mxf.digest"), SimpleMxfDigest(twin_.bytes));
  EXPECT_TRUE(OtherReads(*mount / "notes.txt"));
  EXPECT_FALSE(OtherReads(*mount / "reel.mxf"));
  EXPECT_FALSE(OtherGetsDigest(*mount / "reel.mxf"));
}

TEST_F(AccessTest, UmaskUidOrGidGrantsIt) {
  for (const char* const grant : {"umask=022", "uid=65534", "gid=65534"}) {
    const auto mount = MountLibrary({"--allow-other", "-o", grant});
    EXPECT_TRUE(OtherReads(*mount / "reel.mxf")) << grant;
    EXPECT_TRUE(OtherGetsDigest(*mount / "reel.mxf")) << grant;
  }
}

TEST_F(AccessTest, AUserWhoIsNotRootCanMount) {
  const std::string point = scratch_.Folder("point");
  MustRun({"cp", Program(), scratch_ / "reelfs"});
  MustRun({"chown", "65534:65534", point, keys_, scratch_.Folder("cache")});
  Mount mount(
      testbed::AsUser(kNobody) + Words{scratch_ / "reelfs", "-f", source_, point} + Options(),
      point);
  EXPECT_TRUE(SameBytes(
      AsBytes(MustRun(testbed::AsUser(kNobody) + Words{"cat", mount / "reel.mxf"})), twin_.bytes));
  EXPECT_EQ(OpenErrno(mount / "reel.mxf"), EACCES) << "not even root gets in";
  const Outcome ended = mount.Unmount();
  EXPECT_EQ(ended.status, 0);
  EXPECT_EQ(Occurrences(ended.err, "warning"), 0U) << ended.err;
}

}  // namespace
}  // namespace reelfs::test
