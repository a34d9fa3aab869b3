#include <filesystem>

#include "tests/support/tampering.h"
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

namespace stdfs = std::filesystem;

size_t Scans(Mount& mount) { return Occurrences(mount.daemon().Errors(), "scanned"); }

class BorrowedMap : public MountTest {
 protected:
  // The lender is scanned, and then leaves the library.
  BorrowedMap() {
    AddKey(spec_.KeyLine());
    WriteFile(Source("lender.mxf"), stored_.bytes);
    MustRun(Words{Program(), "index", source_} + Options());
    stdfs::remove(Source("lender.mxf"));
  }

  // Its size and both ends are the lender's. Returns its view.
  Bytes AddWithTwoFramesSwapped() {
    WriteFile(Source("swapped.mxf"), Arranged(stored_, {0, 1, 5, 3, 4, 2, 6, 7}));
    return ReadAll(*OpenCompact(ReadFile(Source("swapped.mxf")), spec_));
  }

  const TrackSpec spec_ =
      TrackSpec::Frames({50'000, 51'000, 52'000, 53'000, 54'000, 55'000, 56'000, 57'000});
  const TrackImage stored_ = BuildTrack(spec_, Form::kEncrypted);
  const TrackImage twin_ = BuildTrack(spec_, Form::kPlaintext);
};

TEST_F(BorrowedMap, ServesACopyElsewhereWithACopyOfTheCacheEvenAfterAPrune) {
  WriteFile(Source("moved/reel.mxf"), stored_.bytes);
  stdfs::copy(cache_, scratch_ / "node");
  const Words node = {"--cache-dir", scratch_ / "node"};
  for (int round = 0; round < 2; ++round) {
    const auto mount = MountLibrary(node);
    EXPECT_TRUE(SameBytes(ReadFile(*mount / "moved/reel.mxf"), twin_.bytes));
    EXPECT_EQ(Scans(*mount), 0U);
    MustRun(Words{Program(), "cache", "prune"} + node);
  }
}

TEST_F(BorrowedMap, IsDroppedAtTheFirstDisagreement) {
  const Bytes view = AddWithTwoFramesSwapped();
  WriteFile(Source("same.mxf"), stored_.bytes);
  {
    const auto mount = MountLibrary();
    EXPECT_EQ(ReadErrno(*mount / "swapped.mxf", {0, view.size()}), EIO);
    EXPECT_TRUE(SameBytes(ReadFile(*mount / "same.mxf"), twin_.bytes));
    EXPECT_EQ(Scans(*mount), 0U);
    EXPECT_TRUE(SameBytes(ReadFile(*mount / "swapped.mxf"), view));
    EXPECT_EQ(Scans(*mount), 1U);
  }
  const auto mount = MountLibrary();
  EXPECT_TRUE(SameBytes(ReadFile(*mount / "swapped.mxf"), view));
  EXPECT_TRUE(SameBytes(ReadFile(*mount / "same.mxf"), twin_.bytes));
  EXPECT_EQ(Scans(*mount), 0U);
}

TEST_F(BorrowedMap, IsNeverWhatADigestOrAnExportRestsOn) {
  const Bytes view = AddWithTwoFramesSwapped();
  stdfs::copy_file(Source("swapped.mxf"), Source("again.mxf"));
  const auto mount = MountLibrary();
  StatOf(*mount / "swapped.mxf");
  MustRun(Words{Program(), "export", Source("again.mxf"), scratch_ / "out.mxf"} + Options());
  EXPECT_TRUE(SameBytes(ReadFile(scratch_ / "out.mxf"), view));
  EXPECT_EQ(Attribute(*mount / "swapped.mxf", "user.mxf.digest"), SimpleMxfDigest(view));
  EXPECT_TRUE(SameBytes(ReadFile(*mount / "swapped.mxf"), view));
}

TEST_F(MountTest, AClearFrameIsNotTakenFromWhereABorrowedMapSays) {
  TrackSpec spec = TrackSpec::Frames({50'000, 51'000, 52'000, 53'000, 54'000, 55'000});
  spec.units[3][0].clear = true;
  const TrackImage twin = Add("lender.mxf", spec);
  MustRun(Words{Program(), "index", source_} + Options());
  WriteFile(Source("other.mxf"), Arranged(BuildTrack(spec, Form::kEncrypted), {0, 1, 4, 3, 2, 5}));
  const auto mount = MountLibrary({"--direct-io"});
  const uint64_t inside = twin.elements[3].begin + 100;
  EXPECT_EQ(ReadErrno(*mount / "other.mxf", {inside, inside + 100}), EIO);
}

TEST_F(MountTest, TheMapsInACacheOfTheFirstReleaseAreFoundByContent) {
  WriteFile(cache_ + "/data.mdb", ReadFile(SourcePath("tests/fixtures/cache-1.mdb")), 0600);
  stdfs::copy_file(SourcePath("tests/fixtures/track.mxf"), Source("moved.mxf"));
  AddKey(ReadText(SourcePath("tests/fixtures/keys.txt")));
  const auto mount = MountLibrary();
  EXPECT_EQ(SimpleMxfDigest(ReadFile(*mount / "moved.mxf")),
            ReadText(SourcePath("tests/fixtures/view-1.digest")));
  EXPECT_EQ(Scans(*mount), 0U);
  const std::vector<std::string> listed = AttributeList(*mount / "moved.mxf");
  EXPECT_EQ(std::count(listed.begin(), listed.end(), "user.mxf.digest"), 0);
}

}  // namespace
}  // namespace reelfs::test
