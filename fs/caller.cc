#include "fs/caller.h"

#include <fmt/format.h>

#include <csignal>
#include <fstream>
#include <map>

#include "core/base/text.h"

namespace reelfs::fs {

bool Caller::IsAskedToEnd() {
  const Clock::time_point now = Clock::now();
  if (ending_ || now < next_look_.load()) return ending_;
  next_look_ = now + std::chrono::milliseconds(10);

  std::map<std::string, uint64_t> masks;
  std::ifstream status(fmt::format("/proc/{}/status", thread_));
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("Sig") || line.starts_with("ShdPnd"))
      masks[line.substr(0, 6)] =
          ParseUnsigned(Trim(line.substr(line.find(':') + 1)), 16).value_or(0);
  }
  // Any signal that will end the process shows as KILL.
  uint64_t ending = 0;
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGKILL})
    ending |= uint64_t{1} << (number - 1);
  if (!masks.contains("ShdPnd") ||
      ((masks["SigPnd"] | masks["ShdPnd"]) & ~masks["SigBlk"] & ending) != 0)
    ending_ = true;
  return ending_;
}

}  // namespace reelfs::fs
