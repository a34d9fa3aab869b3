// Telling a caller who wants to end from one who has merely had a signal.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <chrono>

namespace reelfs::fs {

// The kernel interrupts a request once, at the first signal of any kind, and never says which. No
// program expects a timer to fail its read of a regular file, so the signals are looked up in
// /proc. Safe from any thread.
class Caller {
 public:
  explicit Caller(pid_t thread) : thread_(thread) {}

  // Whether INT, TERM, HUP, QUIT or KILL is waiting for it. Also true if that cannot be told, as
  // for a caller in another container, since Ctrl-C must work. It is cheap to call often.
  bool IsAskedToEnd();

 private:
  using Clock = std::chrono::steady_clock;

  const pid_t thread_;
  std::atomic<Clock::time_point> next_look_ = Clock::time_point();
  std::atomic<bool> ending_ = false;
};

}  // namespace reelfs::fs
