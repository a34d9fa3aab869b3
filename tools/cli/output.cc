#include "tools/cli/output.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "core/base/log.h"
#include "core/base/text.h"
#include "core/io/output_file.h"

namespace reelfs::cli {
namespace {

constexpr std::string_view kWipeLine = "\r\033[K";

void Draw(std::string_view text) {
  if (write(STDERR_FILENO, text.data(), text.size()) < 0) return;  // Progress can go unseen.
}

// NOLINTNEXTLINE(misc-no-recursion): our own documents are a few levels deep
void MakeUtf8(Json& value) {
  if (value.is_string()) value = ValidUtf8(value.get_ref<const std::string&>());
  if (!value.is_structured()) return;
  for (Json& inner : value) MakeUtf8(inner);
}

}  // namespace

void Print(std::string_view text) {
  if (isatty(STDERR_FILENO) != 0 && isatty(STDOUT_FILENO) != 0) Draw(kWipeLine);
  WriteAll(STDOUT_FILENO, AsBytes(text), "standard output");
}

void PrintLine(std::string_view text) { Print(Printable(text) + "\n"); }

void PrintJson(Json document) {
  MakeUtf8(document);
  Print(document.dump(2, ' ', true) + "\n");
}

Exit Report(const Error& error) {
  log::Write(log::Level::kError, error.what());
  return ExitFor(error);
}

Progress::Progress(std::string verb) : verb_(std::move(verb)), shown_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (shown_) Draw(kWipeLine);
}

void Progress::Start(uint64_t total) {
  const std::lock_guard lock(mutex_);
  start_ = Clock::now();
  total_ = total;
}

void Progress::Advance(uint64_t bytes, std::string_view file) {
  if (!shown_) return;
  const std::lock_guard lock(mutex_);
  done_ = std::min(total_, done_ + bytes);
  const Clock::time_point now = Clock::now();
  if (now - drawn_ < std::chrono::milliseconds(100) && done_ < total_) return;
  drawn_ = now;
  const double seconds = std::max(1e-3, std::chrono::duration<double>(now - start_).count());
  const auto rate = static_cast<uint64_t>(static_cast<double>(done_) / seconds);
  const uint64_t left = (total_ - done_) / std::max<uint64_t>(1, rate);
  std::string line =
      fmt::format("{} {:3}%  {} of {}  {}/s  {}:{:02} left  {}", verb_,
                  total_ == 0 ? 100 : done_ * 100 / total_, HumanSize(done_), HumanSize(total_),
                  HumanSize(rate), left / 60, left % 60, file.substr(file.rfind('/') + 1));
  // A line that wraps cannot be drawn over.
  winsize window{};
  const bool sized = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 1;
  line = Printable(line);
  size_t end = std::min<size_t>(line.size(), sized ? window.ws_col - 1U : 79U);
  while (end > 0 && end < line.size() && (static_cast<uint8_t>(line[end]) & 0xc0) == 0x80) --end;
  Draw(std::string(kWipeLine) + line.substr(0, end));
}

}  // namespace reelfs::cli
