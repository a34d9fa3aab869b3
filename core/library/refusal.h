// A verdict against a file.
#pragma once

#include <algorithm>
#include <chrono>

#include "core/base/error.h"

namespace reelfs {

// It is never cached, and is believed only for a while: storage that returned wrong bytes once must
// not condemn a file for good. The longer it took to reach, the longer it stands.
class Refusal {
 public:
  using Clock = std::chrono::steady_clock;

  // `started` is when the work began that has just ended in `error`.
  Refusal(Error error, Clock::time_point started)
      : error_(std::move(error)),
        until_(Clock::now() +
               std::max<Clock::duration>(std::chrono::seconds(1), 50 * (Clock::now() - started))) {}

  const Error& error() const { return error_; }
  // Whether the file is due for a second look.
  bool IsDoubtful() const { return Clock::now() > until_; }

 private:
  Error error_;
  Clock::time_point until_;
};

}  // namespace reelfs
