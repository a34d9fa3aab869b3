// Files from other writers, against the results of an independent model.
#include "core/base/text.h"
#include "core/crypto/digest.h"
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

struct Expected {
  std::string path, source_digest, compact_size, compact_sha256, compact_digest, aligned_sha256;
};

std::vector<Expected> ReadExpected() {
  const std::string table = ReadText(Corpus("expected.tsv"));
  std::vector<Expected> rows;
  for (const std::string_view line : Split(Trim(table), "\n")) {
    const std::vector<std::string_view> views = Split(line, "\t");
    const std::vector<std::string> cells(views.begin(), views.end());
    rows.push_back({cells.at(0), cells.at(1), cells.at(2), cells.at(3), cells.at(4), cells.at(5)});
  }
  rows.erase(rows.begin());
  EXPECT_GE(rows.size(), 38U);
  return rows;
}

std::string Sha256Of(const std::string& path) {
  return ToHex(crypto::Digest::Of(crypto::Algorithm::kSha256, ReadFile(path)));
}

TEST_F(CorpusTest, EachFileHasTheListedCompactViewColdAndFromTheCache) {
  for (const bool cached : {false, true}) {
    const auto mount = MountFolder(Corpus(), {"--keys", Corpus("keys.txt")});
    for (const Expected& row : ReadExpected()) {
      SCOPED_TRACE(row.path);
      const std::string path = *mount / row.path;
      EXPECT_EQ(Attribute(path, "user.mxf.source_digest"), row.source_digest);
      if (row.compact_size == "-") {
        EXPECT_EQ(OpenErrno(path), ENOKEY);
        continue;
      }
      EXPECT_EQ(std::to_string(StatOf(path).st_size), row.compact_size);
      EXPECT_EQ(Sha256Of(path), row.compact_sha256);
      EXPECT_EQ(Attribute(path, "user.mxf.digest"), row.compact_digest);
    }
    const std::string log = mount->daemon().Errors();
    EXPECT_EQ(Occurrences(log, "scanned") + Occurrences(log, "hashed") == 0, cached) << log;
    EXPECT_EQ(Occurrences(log, "warning: " + Corpus("encrypted")), 0U) << log;
  }
}

TEST_F(CorpusTest, EachFileHasTheListedAlignedViewWithNoScan) {
  const auto mount = MountFolder(Corpus(), {"--keys", Corpus("keys.txt"), "--layout", "aligned"});
  for (const Expected& row : ReadExpected()) {
    SCOPED_TRACE(row.path);
    EXPECT_EQ(StatOf(*mount / row.path).st_size, StatOf(Corpus(row.path)).st_size);
    if (row.aligned_sha256 == "-") {
      EXPECT_EQ(OpenErrno(*mount / row.path), ENOKEY);
    } else {
      EXPECT_EQ(Sha256Of(*mount / row.path), row.aligned_sha256);
    }
  }
  EXPECT_EQ(Occurrences(mount->daemon().Errors(), "scanned"), 0U);
}

TEST_F(CorpusTest, PlaintextFilesOfOtherWritersSurviveEncryptingAndViewing) {
  for (const std::string& name : Names(Corpus("plaintext"))) {
    SCOPED_TRACE(name);
    MustRun({Program(), "encrypt", Corpus("plaintext/" + name), Source(name), "--keys", keys_});
    const Parsed before = ParseAndCheck(ReadFile(Corpus("plaintext/" + name)));
    EXPECT_GT(ParseAndCheck(ReadFile(Source(name))).triplets, 0U);
    const Parsed after = ParseAndCheck(ReadFile(*MountLibrary() / name));
    EXPECT_TRUE(after.essence == before.essence);
    EXPECT_EQ(after.entries, before.entries);
    EXPECT_EQ(after.slices, before.slices);
    EXPECT_EQ(after.edit_unit_byte_count, before.edit_unit_byte_count);
  }
}

std::string StreamHashes(const Words& input) {
  return MustRun(Words{"ffmpeg", "-v", "fatal"} + input +
                 Words{"-map", "0", "-c", "copy", "-f", "streamhash", "-"});
}

TEST_F(CorpusTest, EachFilmHasTheListedTracks) {
  REELFS_NEED(LacksProgram("ffmpeg"));
  const std::string cases = Corpus("../cases/compositions");
  if (OpenErrno(cases) != 0) GTEST_SKIP() << "there are no compositions beside the corpus";
  const auto mount = MountFolder(cases, {"--compositions", "--keys", cases + "/keys.txt"});
  const std::string table = ReadText(cases + "/expected.tsv");
  const std::vector<std::string_view> rows = Split(Trim(table), "\n");
  ASSERT_GE(rows.size(), 5U);
  for (size_t row = 1; row < rows.size(); ++row) {
    const std::vector<std::string_view> cells = Split(rows[row], "\t");
    std::string expected;
    for (size_t i = 2; i < cells.size() && cells[i] != "-"; ++i)
      expected += fmt::format("{},{},SHA256={}\n", i - 2, i == 2 ? 'v' : 'a', cells[i]);
    EXPECT_EQ(StreamHashes({"-i", *mount / fmt::format("compositions/{}.mxf", cells[0])}),
              expected);
  }
}

TEST_F(CorpusTest, AnImfFilmHasWhatFfmpegReadsFromThePlaylist) {
  REELFS_NEED(LacksProgram("ffmpeg"));
  const auto mount = MountFolder(Corpus("encrypted/derived/imf-package"),
                                 {"--compositions", "--keys", Corpus("keys.txt")});
  EXPECT_EQ(
      StreamHashes({"-i", *mount / "compositions/Untitled Project.mxf"}),
      StreamHashes({"-f", "imf", "-i", *mount / "CPL_67be5fc8-87f1-4172-8d52-819ca14c7a20.xml"}));
}

}  // namespace
}  // namespace reelfs::test
