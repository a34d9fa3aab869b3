#include <fcntl.h>
#include <sys/xattr.h>

#include <filesystem>

#include "tests/support/tampering.h"
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

namespace stdfs = std::filesystem;

// Three handles are open: on a file with MICs, on one without, and on a clear one.
class Housekeeping : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    TrackSpec bare = spec_;
    bare.mic = TrackSpec::Mic::kEmptyItems;
    Add("mics", spec_);
    bare_twin_ = Add("bare", bare, false);
    WriteFile(Source("clear"), twin_.bytes);
    mount_ = MountLibrary({"--direct-io"});
    for (const char* const name : {"mics", "bare", "clear"}) {
      handles_[name] = UniqueFd(open((*mount_ / name).c_str(), O_RDONLY | O_CLOEXEC));
      EXPECT_EQ(ReadFrame(name, 3), 0);
    }
  }

  // The errno, or 0 after checking the bytes.
  int ReadFrame(const std::string& name, size_t frame) {
    const TrackImage& twin = name == "bare" ? bare_twin_ : twin_;
    const Range range = twin.elements[frame];
    Bytes bytes(range.size());
    if (pread(handles_[name].get(), bytes.data(), bytes.size(), static_cast<off_t>(range.begin)) <
        0)
      return errno;
    EXPECT_TRUE(SameBytes(bytes, Slice(twin.bytes, range))) << name;
    return 0;
  }

  void Rewrite(const std::string& name, const Bytes& bytes) {
    const auto time = stdfs::last_write_time(Source(name));
    const UniqueFd fd(open(Source(name).c_str(), O_WRONLY | O_CLOEXEC));
    ASSERT_EQ(pwrite(fd.get(), bytes.data(), bytes.size(), 0), bytes.size());
    stdfs::last_write_time(Source(name), time);
  }

  const TrackSpec spec_ = TrackSpec::Frames(std::vector<uint64_t>(8, 50'000));
  const TrackImage twin_ = BuildTrack(spec_, Form::kPlaintext);
  TrackImage bare_twin_;
  std::unique_ptr<Mount> mount_;
  std::map<std::string, UniqueFd> handles_;
};

TEST_F(Housekeeping, DoesNotEndAShow) {
  for (const std::string name : {"mics", "bare", "clear"}) {
    const std::string path = Source(name);
    const std::vector<std::function<void()>> chores = {
        [&] { chmod(path.c_str(), 0600); }, [&] { stdfs::create_hard_link(path, path + ".link"); },
        [&] { setxattr(path.c_str(), "user.tag", "a", 1, 0); },
        [&] { setxattr(path.c_str(), "user.tag", "b", 1, 0); },
        [&] { stdfs::rename(path, path + ".moved"); }};
    for (size_t i = 0; i < chores.size(); ++i) {
      chores[i]();
      EXPECT_EQ(ReadFrame(name, i), 0) << name << " after chore " << i;
    }
  }
}

TEST_F(Housekeeping, ThatLeavesNoTraceIsOutlastedOnlyWithMics) {
  for (const char* const name : {"mics", "bare", "clear"}) chmod(Source(name).c_str(), 0644);
  EXPECT_EQ(ReadFrame("mics", 3), 0);
  EXPECT_EQ(ReadFrame("bare", 3), EIO);
  EXPECT_EQ(ReadFrame("clear", 3), EIO);
}

TEST_F(Housekeeping, HidesNoWriteFromAMic) {
  const TrackImage file = BuildTrack(spec_, Form::kEncrypted);
  Rewrite("mics", WithBitsFlipped(file.bytes, {file.elements[3].begin + 999}));
  chmod(Source("mics").c_str(), 0600);
  EXPECT_EQ(ReadFrame("mics", 3), EIO);
  EXPECT_EQ(ReadFrame("mics", 4), 0);
  Rewrite("mics", Arranged(file, {0, 1, 2, 3, 5, 4, 6, 7}));
  EXPECT_EQ(ReadFrame("mics", 4), EIO);
}

TEST_F(Housekeeping, HidesNoChangeOfTimeOrEnds) {
  stdfs::last_write_time(Source("mics"),
                         stdfs::file_time_type::clock::now() - std::chrono::hours(1));
  Rewrite("clear", WithBitsFlipped(twin_.bytes, {twin_.size - 10}));
  for (const char* const name : {"mics", "clear"}) {
    chmod(Source(name).c_str(), 0600);
    EXPECT_EQ(ReadFrame(name, 3), EIO) << name;
  }
}

}  // namespace
}  // namespace reelfs::test
