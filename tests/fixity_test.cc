// `digest --check`, and going on after an interruption.
#include <csignal>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "tests/support/package_maker.h"

namespace reelfs::test {
namespace {

TEST_F(Workspace, CheckNamesWhatDiffersOrIsMissingWhateverItsName) {
  const Words names = {" a  b .mxf",      "new\nline.mxf", "new\\x0aline.mxf",
                       "caf\xe9\t/é.mxf", "gone.mxf",      "rotten.mxf"};
  for (size_t i = 0; i < names.size(); ++i) Add(names[i], SmallTrack(3, i + 1));
  const std::string list = scratch_ / "list";
  std::vector<std::pair<Words, std::string>> lists;
  for (const Words& view : {Words(), Words{"--view"}}) {
    const Words command = Words{Program(), "digest", source_} + view + Options();
    const std::string text = MustRun(command);
    for (const std::string& form : {text, "\ufeff# 2026\r\n" + Replaced(text, "\n", "\r\n"),
                                    MustRun(command + Words{"--json"})})
      lists.emplace_back(Words{"digest", "--check", list} + view + Options(), form);
  }
  for (const auto& [command, text] : lists) {
    WriteText(list, text);
    const Outcome outcome = Reelfs(command);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_TRUE(Mentions(outcome.out, {"6 files: 6 OK", "MXF files only", "reelfs verify"}));
  }
  std::filesystem::remove(Source("gone.mxf"));
  Bytes rotten = ReadFile(Source("rotten.mxf"));
  rotten[BuildTrack(SmallTrack(3, 6), Form::kEncrypted).elements[1].begin + 500] ^= 1;
  WriteFile(Source("rotten.mxf"), rotten);
  for (const auto& [command, text] : lists) {
    WriteText(list, text);
    const Outcome outcome = Reelfs(command);
    EXPECT_EQ(outcome.status, 1);
    EXPECT_TRUE(Mentions(outcome.out, {"gone.mxf: MISSING", "rotten.mxf: FAILED", "4 OK"}));
  }
}

TEST_F(Workspace, AListThatIsEmptyOrCutShortIsAFailure) {
  Add("reel.mxf", SmallTrack());
  const std::string text = MustRun(Words{Program(), "digest", source_} + Options());
  for (const std::string& list : Words{"", "{\"files\": [", text + text.substr(0, 50)}) {
    WriteText(scratch_ / "list", list);
    const Outcome outcome = Reelfs({"digest", "--check", scratch_ / "list"});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_TRUE(Mentions(outcome.err, {"list: "}));
  }
}

TEST_F(FaultyStorage, CheckReadsTheFileThoughItsDigestIsCached) {
  Add("reel.mxf", TrackSpec::Frames(std::vector<uint64_t>(8, 100'000)));
  MountStorage();
  WriteText(scratch_ / "list", MustRun(Words{Program(), "digest", remote_} + Options()));
  SetFaults("reel garble after=100000 before=900000\n");
  EXPECT_EQ(MustRun(Words{Program(), "digest", remote_} + Options()), ReadText(scratch_ / "list"));
  EXPECT_EQ(Reelfs(Words{"digest", "--check", scratch_ / "list"} + Options()).status, 1);
}

}  // namespace
}  // namespace reelfs::test
