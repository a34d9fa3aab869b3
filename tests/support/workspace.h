// Fixtures that run the real program on a library in a scratch folder.
#pragma once

#include "tests/support/checks.h"
#include "tests/support/environment.h"
#include "tests/testbed/mount.h"
#include "tests/testbed/scratch.h"

namespace reelfs::test {

using testbed::Eventually;
using testbed::Mount;
using testbed::MustRun;
using testbed::Outcome;
using testbed::Process;
using testbed::ReadFile;
using testbed::ReadText;
using testbed::Words;
using testbed::WriteFile;
using testbed::WriteText;
using testbed::operator+;  // NOLINT(misc-unused-using-decls): used by those who include this

// The errno of opening `path`, or of reading `range` of it; 0 for success.
int OpenErrno(const std::string& path);
int ReadErrno(const std::string& path, Range range);
// The attribute's value, or "errno N".
std::string Attribute(const std::string& path, const std::string& name);
std::vector<std::string> AttributeList(const std::string& path);
struct stat StatOf(const std::string& path);
std::vector<std::string> Names(const std::string& folder);
size_t Occurrences(std::string_view text, std::string_view part);

class Workspace : public testing::Test {
 protected:
  Workspace();

  // Writes the encrypted file into the library and its key into the list. Returns its twin.
  TrackImage Add(const std::string& name, const TrackSpec& spec, bool with_key = true);
  void AddKey(const std::string& line);
  std::string Source(const std::string& name) const { return source_ + "/" + name; }

  Words CacheOption() const { return {"--cache-dir", cache_}; }
  Words Options() const { return CacheOption() + Words{"--keys", keys_}; }
  static Outcome Reelfs(const Words& words) { return testbed::Run(Words{Program()} + words); }

  // Mounts the library in the foreground, with Options() and `extra`.
  std::unique_ptr<Mount> MountLibrary(const Words& extra = {});
  // Mounts any folder, with the cache and `options` only.
  std::unique_ptr<Mount> MountFolder(const std::string& source, const Words& options);

  testbed::Scratch scratch_;
  const std::string source_ = scratch_.Folder("library");
  const std::string keys_ = scratch_ / "keys.txt";
  const std::string cache_ = scratch_ / "cache";

 private:
  int mounts_ = 0;
};

class MountTest : public Workspace {
 protected:
  void SetUp() override { REELFS_NEED(LacksMounts()); }
};

// The library seen through storage that misbehaves as tests/testbed/faultfs describes.
class FaultyStorage : public MountTest {
 protected:
  void SetFaults(const std::string& lines);
  // Mounts the storage if need be, and then reelfs on it.
  std::unique_ptr<Mount> MountOnStorage(const Words& extra = {});
  void MountStorage();
  // Starts to note the reads that reach the storage, or forgets those noted so far.
  void NoteReads() { WriteText(scratch_ / "faults.log", ""); }
  // Those of the file `name`, in the order in which they came.
  std::vector<Range> ReadsOf(const std::string& name) const;
  bool HasReadPast(const std::string& name, uint64_t offset) const;

  const std::string remote_ = scratch_.Folder("remote");
  std::unique_ptr<Mount> storage_;
};

class CorpusTest : public Workspace {
 protected:
  void SetUp() override {
    REELFS_NEED(LacksMounts());
    // The corpus is not part of the project, so its tests are optional even in CI.
    if (Variable("REELFS_CORPUS").empty()) GTEST_SKIP() << "REELFS_CORPUS is not set";
    REELFS_NEED(LacksCorpus());
  }
};

}  // namespace reelfs::test
