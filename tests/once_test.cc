#include "core/io/once.h"

#include <future>

#include "core/io/parallel.h"
#include "tests/support/checks.h"
#include "tests/testbed/process.h"

namespace reelfs::test {
namespace {

TEST(Once, RunsOnceHoweverManyAsk) {
  std::atomic<int> asking = 0;
  std::atomic<int> runs = 0;
  Once<int> once;
  RunOnThreads(8, [&] {
    ++asking;
    EXPECT_EQ(once.Get([&] {
      testbed::Eventually([&] { return asking == 8; });
      return 41 + ++runs;
    }),
              42);
  });
  EXPECT_EQ(runs, 1);
}

TEST(Once, GoesOnForOthersWhenOneIsInterrupted) {
  std::promise<int> result;
  Once<int> once;
  {
    const InterruptScope gone([] { return true; });
    EXPECT_THROW(once.Get([&] { return result.get_future().get(); }), Interrupted);
  }
  result.set_value(7);
  EXPECT_EQ(once.Get([] { return -1; }), 7);
}

TEST(Once, GivesUpWorkThatNobodyWaitsFor) {
  std::atomic<bool> stopped = false;
  Once<int> once;
  const InterruptScope gone([] { return true; });
  const auto endless = [&] {
    stopped = testbed::Eventually([] { return InterruptScope::Current()(); });
    ThrowIfInterrupted();
    return 0;
  };
  EXPECT_THROW(once.Get(endless), Interrupted);
  EXPECT_TRUE(testbed::Eventually([&] { return stopped.load(); }));
  EXPECT_FALSE(once.Peek());
}

TEST(Once, DoesNotKeepAFailure) {
  Once<int> once;
  EXPECT_TRUE(
      Fails([&] { once.Get([]() -> int { throw Error(Fault::kSystem, "a"); }); }, Fault::kSystem));
  EXPECT_EQ(once.Get([] { return 2; }), 2);
}

}  // namespace
}  // namespace reelfs::test
