// Results on standard output, and failures and progress on standard error.
#pragma once

#include <chrono>
#include <mutex>
#include <nlohmann/json_fwd.hpp>

#include "tools/cli/command.h"

namespace reelfs::cli {

using Json = nlohmann::ordered_json;

// These throw Error(kSystem) if standard output cannot be written.
void Print(std::string_view text);
// One line, with control characters escaped.
void PrintLine(std::string_view text);
// Bytes in strings that are not UTF-8 are written as the text `\xNN`.
void PrintJson(Json document);

// Logs a failure of one file among many and returns its status.
Exit Report(const Error& error);

// A line of progress, shown only if standard error is a terminal. Safe from any thread.
class Progress {
 public:
  explicit Progress(std::string verb);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  // Call first, with the number of bytes that there are to do.
  void Start(uint64_t total);
  void Advance(uint64_t bytes, std::string_view file);

 private:
  using Clock = std::chrono::steady_clock;

  const std::string verb_;
  const bool shown_;
  std::mutex mutex_;
  Clock::time_point start_;
  uint64_t total_ = 0;
  uint64_t done_ = 0;
  Clock::time_point drawn_;
};

}  // namespace reelfs::cli
