#include <csignal>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <thread>

#include "core/track/labels.h"
#include "tests/support/track_forms.h"
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

namespace stdfs = std::filesystem;
using Commands = Workspace;
using Strings = std::vector<std::string>;
using nlohmann::json;

TEST_F(Commands, WrongUsageIsStatus2WithAHint) {
  const std::vector<std::pair<Words, std::string>> cases = {
      {{}, "--help"},
      {{"digets", "a"}, "Did you mean 'digest'?"},
      {{"digest"}, "needs PATH"},
      {{"digest", "a", "--veiw"}, "Did you mean '--view'?"},
      {{"digest", "a", "-q"}, "no option '-q'"},
      {{"export", "a", "b", "--mic", "wran"}, "Did you mean 'warn'?"},
      {{"export", "a", "b", "c"}, "too many"},
      {{"export", "a", "b", "--keys"}, "--keys"},
      {{"cache", "stat"}, "Did you mean 'stats'?"},
      {{"index", "a", "--cache-size", "3x"}, "500M"},
      {{"mount", "a", "b", "-o", "cachedir=x"}, "Did you mean 'cache_dir'?"},
      {{"mount", "a", "b", "-o", "umask=9"}, "octal"},
      {{"encrypt", "a", "b"}, "--keys"},
  };
  for (const auto& [words, hint] : cases) {
    const Outcome outcome = Reelfs(words);
    EXPECT_EQ(outcome.status, 2) << outcome.err;
    EXPECT_TRUE(Mentions(outcome.err, {hint}));
    EXPECT_EQ(outcome.out, "");
  }
}

TEST_F(Commands, DigestPrintsUrnAndPath) {
  const TrackImage twin = Add("a/[1,2].mxf", SmallTrack());
  WriteText(Source("a/notes.txt"), "text");
  const std::string path = Source("a/[1,2].mxf");
  const std::string stored = SimpleMxfDigest(ReadFile(path));
  EXPECT_EQ(Reelfs({"digest", "--no-cache", "--", path}).out, stored + "  " + path + "\n");
  EXPECT_EQ(Reelfs(Words{"digest", source_, "--view"} + Options()).out,
            SimpleMxfDigest(twin.bytes) + "  " + path + "\n");
  EXPECT_EQ(Reelfs(Words{"digest", path, "--view"} + CacheOption()).status, 3);

  const Outcome some =
      Reelfs(Words{"digest", Source("a/notes.txt"), path, "--json"} + CacheOption());
  EXPECT_EQ(some.status, 1);
  EXPECT_TRUE(Mentions(some.err, {"notes.txt", "not an MXF file"}));
  EXPECT_EQ(json::parse(some.out)["files"][1], json({{"path", path}, {"digest", stored}}));
}

TEST_F(Commands, ExportWritesATreeAndGoesOnPastFilesThatFail) {
  const TrackImage twin = Add("z/reel.mxf", SmallTrack());
  Add("locked.mxf", SmallTrack(8, 2), false);
  WriteText(Source("notes.txt"), "text");
  stdfs::create_symlink("notes.txt", Source("link"));
  const Outcome outcome = Reelfs(Words{"export", source_, scratch_ / "out"} + Options());
  EXPECT_EQ(outcome.status, 3);
  EXPECT_TRUE(Mentions(outcome.err, {"locked.mxf", "no key"}));
  EXPECT_EQ(Names(scratch_ / "out"), Strings({"link", "notes.txt", "z"}));
  EXPECT_TRUE(SameBytes(ReadFile(scratch_ / "out/z/reel.mxf"), twin.bytes));
  EXPECT_EQ(stdfs::read_symlink(scratch_ / "out/link"), "notes.txt");
}

TEST_F(Commands, ExportOverwritesOnlyWhenToldAndNeverItsSource) {
  const TrackImage twin = Add("reel.mxf", SmallTrack());
  const std::string target = scratch_ / "out/reel.mxf";
  WriteText(target, "precious");
  const Words command = Words{"export", Source("reel.mxf"), scratch_ / "out"} + Options();
  const Outcome refused = Reelfs(command);
  EXPECT_EQ(refused.status, 1);
  EXPECT_TRUE(Mentions(refused.err, {target, "--force"}));
  EXPECT_EQ(ReadText(target), "precious");
  EXPECT_EQ(Reelfs(command + Words{"--force"}).status, 0);
  EXPECT_TRUE(SameBytes(ReadFile(target), twin.bytes));
  EXPECT_EQ(Reelfs(Words{"export", Source("reel.mxf"), source_, "--force"} + Options()).status, 2);
  EXPECT_EQ(Reelfs(Words{"export", source_, Source("inside")} + Options()).status, 2);
  EXPECT_EQ(Names(source_), Strings({"reel.mxf"}));
}

TEST_F(Commands, ExportLeavesNothingOfAFileThatFailsPartWay) {
  const TrackSpec spec = TrackSpec::Frames(std::vector<uint64_t>(24, kMiB));
  Add("reel.mxf", spec);
  TrackImage source = BuildTrack(spec, Form::kEncrypted);
  source.bytes[source.elements[23].begin + 500] ^= 1;
  WriteFile(Source("reel.mxf"), source.bytes);
  const Outcome outcome =
      Reelfs(Words{"export", Source("reel.mxf"), scratch_.Folder("out")} + Options());
  EXPECT_EQ(outcome.status, 1);
  EXPECT_TRUE(Mentions(outcome.err, {"frame 23"}));
  EXPECT_EQ(Names(scratch_ / "out"), Strings());
}

TEST_F(Commands, ASignalLeavesNoPartialOutput) {
  TrackSpec spec = SmallTrack(2);
  spec.mic = TrackSpec::Mic::kEmptyItems;
  spec.units[0][0].hole = 64 * kGiB;
  testbed::WriteTrackFile(spec, Form::kEncrypted, Source("encrypted.mxf"));
  testbed::WriteTrackFile(spec, Form::kPlaintext, Source("clear.mxf"));
  AddKey(spec.KeyLine());
  const std::string target = scratch_.Folder("out") + "/a.mxf";
  for (const int number : {SIGINT, SIGKILL}) {
    for (const Words& command : {Words{"export", Source("encrypted.mxf"), target} + Options(),
                                 Words{"encrypt", Source("clear.mxf"), target, "--keys", keys_}}) {
      Process process(Words{Program()} + command);
      // Starting takes a fraction of this, so by then it is writing.
      EXPECT_TRUE(Eventually([&] { return process.CpuTime() > std::chrono::milliseconds(100); }));
      process.Signal(number);
      EXPECT_EQ(process.Wait().status, 128 + number);
      EXPECT_EQ(Names(scratch_ / "out"), Strings());
    }
  }
}

TEST_F(Commands, ProgressShowsOnATerminalOnly) {
  REELFS_NEED(LacksProgram("script"));
  WriteFile(scratch_ / "clear.mxf", BuildTrack(SmallTrack(), Form::kPlaintext).bytes);
  for (const std::string command : {"encrypt clear.mxf a.mxf", "export a.mxf b.mxf --no-cache"}) {
    const std::string line =
        fmt::format("cd {} && {} {} --keys keys.txt --force", scratch_.path(), Program(), command);
    EXPECT_TRUE(Mentions(MustRun({"script", "-qec", line, "/dev/null"}), {"ing 100%"}));
    EXPECT_EQ(testbed::Run({"sh", "-c", line}).err, "");
  }
}

class Encrypt : public Workspace {
 protected:
  Encrypt() { WriteFile(clear_, BuildTrack(spec_, Form::kPlaintext).bytes); }

  // The first triplet of the output, from its first item on.
  Bytes FirstTriplet(const Words& options) {
    MustRun(Words{Program(), "encrypt", clear_, output_, "--force", "--keys", keys_, "--key-id",
                  ToUrn(spec_.key_id())} +
            options);
    return ParseAndCheck(ReadFile(output_)).essence[0];
  }

  // The last block of the triplet's value, decrypted.
  std::string LastBlock(ByteView triplet) const {
    const ByteView blocks = triplet.first(triplet.size() - 56).last(32);
    crypto::AesCbc cipher(spec_.key(), crypto::AesCbc::Direction::kDecrypt);
    Bytes plain(16);
    cipher.Start(blocks.first(16));
    cipher.Process(blocks.last(16), plain);
    return ToHex(plain);
  }

  const TrackSpec spec_ = TrackSpec::Frames({108, 108});
  const std::string clear_ = scratch_ / "clear.mxf";
  const std::string output_ = Source("reel.mxf");
};

TEST_F(Encrypt, AppendsANewKeyToAPrivateList) {
  const std::string list = scratch_ / "new.txt";
  const Outcome outcome = Reelfs({"encrypt", clear_, output_, "--keys", list, "--json"});
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(StatOf(list).st_mode & 0777, 0600U);
  EXPECT_TRUE(
      Mentions(ReadText(list), {json::parse(outcome.out)["key_id"].get<std::string>().substr(9)}));
  MustRun({Program(), "export", output_, scratch_ / "back.mxf", "--keys", list, "--no-cache"});
  EXPECT_EQ(ParseAndCheck(ReadFile(scratch_ / "back.mxf")).essence[1], spec_.Value(1, 108));
}

TEST_F(Encrypt, RefusesBeforeItMakesAKey) {
  const std::string before = ReadText(keys_);
  Add("done.mxf", spec_, false);
  WriteText(output_, "precious");
  EXPECT_TRUE(Mentions(Reelfs({"encrypt", clear_, output_, "--keys", keys_}).err, {"--force"}));
  EXPECT_TRUE(Mentions(Reelfs({"encrypt", Source("done.mxf"), Source("x"), "--keys", keys_}).err,
                       {"already encrypted"}));
  EXPECT_EQ(Reelfs({"encrypt", clear_, keys_, "--keys", keys_, "--force"}).status, 2);
  EXPECT_EQ(Reelfs({"encrypt", clear_, Source("x"), "--keys", keys_, "--key-id",
                    ToString(spec_.key_id())})
                .status,
            3);
  EXPECT_EQ(ReadText(keys_), before);
  EXPECT_EQ(ReadText(output_), "precious");
  EXPECT_EQ(Names(source_), Strings({"done.mxf", "reel.mxf"}));
}

TEST_F(Encrypt, WritesWhatAsdcplibReadsByDefault) {
  AddKey(spec_.KeyLine());
  const Bytes triplet = FirstTriplet({});
  EXPECT_TRUE(LastBlock(triplet).ends_with("00010203"));
  EXPECT_EQ(ToHex(Slice(triplet, {0, 4})), "83000010");
  const std::string file = ReadText(output_);
  // The link is the item of the context that comes after its InstanceUID.
  const size_t context = file.find(AsText(track::kCryptographicContext));
  EXPECT_EQ(file.substr(context + 44, 16), AsText(Slice(triplet, {4, 20})));
  EXPECT_TRUE(Mentions(file, {AsText(track::kEncryptedContainer)}));
  const Range iv{68, 84};
  EXPECT_FALSE(Equal(Slice(triplet, iv), Slice(ParseAndCheck(AsBytes(file)).essence[1], iv)));
  EXPECT_FALSE(Equal(Slice(triplet, iv), Slice(FirstTriplet({}), iv)));
}

TEST_F(Encrypt, HasOptionsForTheStandardsOwnForms) {
  AddKey(spec_.KeyLine());
  EXPECT_TRUE(LastBlock(FirstTriplet({"--padding", "pkcs5"})).ends_with("04040404"));
  EXPECT_TRUE(ToHex(FirstTriplet({"--no-mic"})).ends_with("830000008300000083000000"));
  EXPECT_TRUE(
      SameBytes(Slice(FirstTriplet({"--plaintext-offset", "21"}), {100, 121}), spec_.Value(0, 21)));
  FirstTriplet({"--labels", "2024"});
  EXPECT_TRUE(Mentions(ReadText(output_), {AsText(track::kEncryptedFrameContainer)}));
  WriteFile(clear_, BuildTrack(SoundClip(24000), Form::kPlaintext).bytes);
  FirstTriplet({"--labels", "2024"});
  EXPECT_TRUE(Mentions(ReadText(output_), {AsText(track::kEncryptedClipContainer)}));
}

TEST_F(Commands, IndexFillsTheCacheAndCacheLooksAfterIt) {
  Add("a.mxf", SmallTrack(8, 1));
  Add("b.mxf", SmallTrack(8, 2));
  const auto report = [&](const Words& words) {
    return json::parse(MustRun(Words{Program()} + words + Words{"--json"}));
  };
  const Words stats = Words{"cache", "stats"} + CacheOption();
  EXPECT_EQ(report(stats)["records"], 0);
  EXPECT_EQ(report(Words{"index", source_} + CacheOption())["scanned"], 2);
  const json digests = report(Words{"index", source_, "--digests"} + Options());
  EXPECT_EQ(digests["scanned"], 0);
  EXPECT_EQ(digests["hashed"], 4);
  EXPECT_EQ(report(Words{"index", source_, "--digests"} + Options())["hashed"], 0);
  EXPECT_EQ(report(stats)["files"], 2);

  stdfs::remove(Source("b.mxf"));
  EXPECT_EQ(report(Words{"cache", "prune"} + CacheOption())["removed"], 4);
  EXPECT_EQ(report(stats)["kinds"]["map"]["records"], 1);
  report(Words{"cache", "clear"} + CacheOption());
  EXPECT_EQ(report(stats)["records"], 0);
}

TEST_F(Commands, AFileReplacedWithTheSameSizeAndTimeIsNotTakenFromTheCache) {
  const TrackSpec spec = TrackSpec::Frames({100'000, 100'000});
  Bytes file = BuildTrack(spec, Form::kPlaintext).bytes;
  WriteFile(Source("a.mxf"), file);
  const auto time = stdfs::last_write_time(Source("a.mxf"));
  EXPECT_TRUE(
      Mentions(Reelfs(Words{"digest", source_} + CacheOption()).out, {SimpleMxfDigest(file)}));
  file[90'000] ^= 1;
  WriteFile(Source("a.mxf"), file);
  stdfs::last_write_time(Source("a.mxf"), time);
  EXPECT_TRUE(
      Mentions(Reelfs(Words{"digest", source_} + CacheOption()).out, {SimpleMxfDigest(file)}));
}

}  // namespace
}  // namespace reelfs::test
