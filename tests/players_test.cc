// Programs that know nothing of keys, on files that FFmpeg wrote.
#include "core/base/text.h"
#include "core/mxf/klv_reader.h"
#include "tests/support/workspace.h"
#include "tests/testbed/synthetic_playlist.h"

namespace reelfs::test {
namespace {

Words WordsOf(std::string_view text) {
  const std::vector<std::string_view> words = Split(text, " ");
  return {words.begin(), words.end()};
}

const std::map<std::string, std::string>& Recipes() {
  const std::string picture = "-f lavfi -i testsrc2=s=320x180:r=25:d=11 ";
  const std::string sound = "-f lavfi -i sine=r=48000:d=11 ";
  const std::string mpeg2 = "-c:v mpeg2video -bf 2 -g 12 ";
  static const std::map<std::string, std::string> recipes = {
      {"Op1a", picture + sound + "-map 0 -map 1 -map 1 " + mpeg2 + "-c:a pcm_s24le -f mxf"},
      {"Op1aNtsc", picture + sound + "-map 0 -map 1 -map 1 -t 4 -r 30000/1001 " + mpeg2 + "-f mxf"},
      {"Op1aJpeg2000", picture + sound + "-t 3 -s 64x36 -c:v jpeg2000 -f mxf"},
      {"Op1aPicture", picture + "-t 4 " + mpeg2 + "-f mxf"},
      {"OpAtomPicture", picture + "-t 4 " + mpeg2 + "-f mxf_opatom"},
      {"OpAtomSound", sound + "-t 4 -c:a pcm_s24le -f mxf_opatom"},
  };
  return recipes;
}

std::string FrameHashes(const std::string& path, const Words& before = {}) {
  return MustRun(Words{"ffmpeg", "-v", "error"} + before +
                 Words{"-i", path, "-map", "0", "-f", "framemd5", "-"});
}

class Players : public Workspace {
 protected:
  void SetUp() override {
    REELFS_NEED(LacksMounts());
    REELFS_NEED(LacksProgram("ffmpeg"));
  }

  void Make(const std::string& recipe, const Words& options = {}) {
    MustRun(Words{"ffmpeg", "-v", "error"} + WordsOf(Recipes().at(recipe)) + Words{clear_});
    MustRun(Words{Program(), "encrypt", clear_, Source("reel.mxf"), "--keys", keys_} + options);
  }

  const std::string clear_ = scratch_ / "clear.mxf";
};

class Ffmpeg : public Players, public testing::WithParamInterface<std::string> {};

TEST_P(Ffmpeg, DecodesAndSeeksAsInTheOriginal) {
  Make(GetParam());
  const auto mount = MountLibrary();
  for (const Words& seek : {Words{}, Words{"-ss", "2.2"}}) {
    const std::string expected = FrameHashes(clear_, seek);
    EXPECT_GT(Occurrences(expected, "\n0,"), 0U);
    EXPECT_EQ(FrameHashes(*mount / "reel.mxf", seek), expected);
  }
}

INSTANTIATE_TEST_SUITE_P(Written, Ffmpeg,
                         testing::Values("Op1a", "Op1aNtsc", "Op1aJpeg2000", "OpAtomPicture",
                                         "OpAtomSound"),
                         [](const auto& recipe) { return recipe.param; });

TEST_F(Players, FfmpegSeeksWithAGeneratedIndex) {
  Make("Op1aJpeg2000");
  // Turn the source's index into fill.
  Bytes file = ReadFile(Source("reel.mxf"));
  const size_t segment = AsText(file).find(AsText(mxf::kIndexTableSegment));
  ASSERT_NE(segment, std::string_view::npos);
  std::copy(mxf::kFillKey.begin(), mxf::kFillKey.end(), &file[segment]);
  WriteFile(Source("reel.mxf"), file);
  const auto mount = MountLibrary();
  EXPECT_EQ(FrameHashes(*mount / "reel.mxf", {"-ss", "2.2"}), FrameHashes(clear_, {"-ss", "2.2"}));
}

TEST_F(Players, FfmpegDecryptsWhatEncryptWritesAsInterop) {
  Make("Op1aJpeg2000", {"--labels", "interop"});
  const std::string list = ReadText(keys_);
  // A throwaway key, which FFmpeg takes in no other way.
  const std::string key(Trim(list).substr(Trim(list).size() - 32));
  const auto hashes = [](const std::string& path, const Words& before) {
    return MustRun(Words{"ffmpeg", "-v", "error"} + before + Words{"-i", path} +
                   WordsOf("-map 0 -c copy -f streamhash -"));
  };
  EXPECT_EQ(hashes(Source("reel.mxf"), {"-cryptokey", key}), hashes(clear_, {}));
}

TEST_F(Players, FfmpegDecodesAndSeeksInAFilmOfLongGopPicture) {
  Make("Op1aPicture");
  const Uuid picture =
      ParseUuid(Attribute(*MountLibrary() / "reel.mxf", "user.mxf.asset_id")).value();
  const testbed::ReelSpec reel = {{"MainPicture", picture, 0, 100}};
  WriteText(Source("cpl.xml"), Replaced(testbed::CinemaPlaylist({1}, "a", {reel}), "24 1", "25 1"));
  WriteText(Source("ASSETMAP"), testbed::AssetMap({{{1}, "cpl.xml"}, {picture, "reel.mxf"}}));
  const auto mount = MountLibrary({"--compositions"});
  for (const Words& seek : {Words{}, Words{"-ss", "2.2"}})
    EXPECT_EQ(FrameHashes(*mount / "compositions/a.mxf", seek), FrameHashes(clear_, seek));
  const auto flags = [](const std::string& path) { return ParseAndCheck(ReadFile(path)).flags; };
  EXPECT_EQ(flags(*mount / "compositions/a.mxf"), flags(clear_));
}

TEST_F(Players, GStreamerReadsAView) {
  REELFS_NEED(LacksProgram("gst-launch-1.0"));
  Make("Op1a");
  const auto picture = [&](const std::string& path) {
    MustRun(Words{"env", "GST_REGISTRY=" + scratch_ / "registry", "gst-launch-1.0", "-q", "filesrc",
                  "location=" + path} +
            WordsOf("! mxfdemux ! video/mpeg ! filesink") +
            Words{"location=" + scratch_ / "picture"});
    return ReadFile(scratch_ / "picture");
  };
  const Bytes expected = picture(clear_);
  EXPECT_GT(expected.size(), 100'000U);
  EXPECT_TRUE(SameBytes(picture(*MountLibrary() / "reel.mxf"), expected));
}

TEST_F(Players, MediaInfoDoesNotCallAViewEncrypted) {
  REELFS_NEED(LacksProgram("mediainfo"));
  Make("Op1a");
  const auto streams = [](const std::string& path) {
    return MustRun(
        {"mediainfo", "--Inform=Video;%Format% %Format_Settings_GOP% %FrameCount%", path});
  };
  const auto mount = MountLibrary();
  // It learns the GOP from the essence itself, so only where that is clear.
  EXPECT_NE(streams(Source("reel.mxf")), streams(clear_));
  EXPECT_EQ(streams(*mount / "reel.mxf"), streams(clear_));
  const std::string report = MustRun({"mediainfo", "--Full", *mount / "reel.mxf"});
  EXPECT_TRUE(Mentions(report, {"MPEG Video", "PCM"}));
  EXPECT_FALSE(Mentions(report, {"ncrypt"}));
}

}  // namespace
}  // namespace reelfs::test
