// The one place where a failure becomes an errno and a line in the log.
#pragma once

#include <chrono>
#include <string>

#include "core/base/lru.h"

namespace reelfs::fs {

// Safe from any thread.
class ErrorReporter {
 public:
  // Call from a catch block. A message is not repeated for a few seconds, since the kernel retries
  // a failed read page by page. `opening` lets a file that has changed be looked up again.
  int ReportCurrent(bool opening) noexcept;

 private:
  using Clock = std::chrono::steady_clock;

  void Log(const std::string& message);

  Lru<std::string, Clock::time_point> logged_{256};
};

}  // namespace reelfs::fs
