// What the rest of a real machine does to a mount: coarse clocks, signals, leases and odd errors.
#include <dirent.h>
#include <fcntl.h>

#include <csignal>
#include <thread>

#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

// The parameter is how many seconds the storage's clock is ahead.
class CoarseClock : public FaultyStorage, public testing::WithParamInterface<int> {};

TEST_P(CoarseClock, AChangeInTheTickOfAReadIsNotMissed) {
  SetFaults(fmt::format("/ coarse={}\n", GetParam()));
  MountStorage();
  const TrackSpec spec = TrackSpec::Frames(std::vector<uint64_t>(6, 100'000));
  Bytes bytes = BuildTrack(spec, Form::kPlaintext).bytes;
  const auto digest = [&] {
    return MustRun(Words{Program(), "digest", remote_ + "/reel.mxf"} + CacheOption());
  };
  // At the start of a tick, so that both writes would fall within it.
  ASSERT_TRUE(Eventually([] { return time(nullptr) % 2 == 1; }));
  ASSERT_TRUE(Eventually([] { return time(nullptr) % 2 == 0; }));
  for (int round = 0; round < 2; ++round) {
    bytes[bytes.size() / 2] ^= 1;
    WriteFile(Source("reel.mxf"), bytes);
    EXPECT_TRUE(Mentions(digest(), {SimpleMxfDigest(bytes)})) << round;
  }
}

INSTANTIATE_TEST_SUITE_P(Skewed, CoarseClock, testing::Values(0, -3600, 3600, -400'000'000));

TEST_F(FaultyStorage, AKeyAddedInTheTickOfTheLastLookIsFound) {
  SetFaults("/ coarse=0\n");
  MountStorage();
  const TrackSpec spec = SmallTrack();
  const std::string library = scratch_.Folder("films");
  WriteFile(library + "/reel.mxf", BuildTrack(spec, Form::kEncrypted).bytes);
  ASSERT_TRUE(Eventually([] { return time(nullptr) % 2 == 1; }));
  ASSERT_TRUE(Eventually([] { return time(nullptr) % 2 == 0; }));
  WriteText(Source("keys.txt"), SmallTrack(1, 2).KeyLine(), 0600);
  const auto mount = MountFolder(library, {"--keys", remote_ + "/keys.txt"});
  WriteText(Source("keys.txt"), spec.KeyLine(), 0600);
  EXPECT_TRUE(Eventually([&] { return OpenErrno(*mount / "reel.mxf") == 0; }));
}

}  // namespace
}  // namespace reelfs::test
