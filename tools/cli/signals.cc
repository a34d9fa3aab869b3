#include "tools/cli/signals.h"

#include <atomic>
#include <csignal>

namespace reelfs::cli {
namespace {

std::atomic<int> received = 0;

}  // namespace

SignalScope::SignalScope() : scope_([] { return received != 0; }) {
  struct sigaction action {};
  action.sa_handler = [](int number) { received = number; };
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction old {};
    sigaction(number, nullptr, &old);
    if (old.sa_handler != SIG_IGN) sigaction(number, &action, nullptr);
  }
  // Past a limit on file size, a write should fail with its reason.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
}

SignalScope::~SignalScope() {
  if (received != 0) static_cast<void>(std::raise(received));
}

}  // namespace reelfs::cli
