#include "fs/solo.h"

#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <climits>
#include <utility>

namespace reelfs::fs::solo {
namespace {

// About twice the time between the requests of a reader that does nothing else.
constexpr std::chrono::microseconds kWatch{60};

std::atomic<int> taken = 0;

// A thread that libfuse ends or cancels gives the part up too.
struct Part {
  Part() = default;
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;
  ~Part() { GiveUp(); }

  void GiveUp() {
    if (!std::exchange(held, false)) return;
    taken = 0;
    syscall(SYS_futex, &taken, FUTEX_WAKE_PRIVATE, INT_MAX);
  }

  bool held = false;
};

thread_local Part part;

}  // namespace

void Begin() {
  if (!part.held) part.held = taken.exchange(1) == 0;
}

void End() { part.GiveUp(); }

void AwaitTurn(int device) {
  if (part.held) {
    const auto until = std::chrono::steady_clock::now() + kWatch;
    pollfd request{device, POLLIN, 0};
    while (poll(&request, 1, 0) == 0 && std::chrono::steady_clock::now() < until) {
    }
    return;
  }
  // A condition variable would not let the thread be cancelled.
  while (taken != 0) {
    syscall(SYS_futex, &taken, FUTEX_WAIT_PRIVATE, 1, nullptr);
    pthread_testcancel();
  }
}

}  // namespace reelfs::fs::solo
