#include "core/base/time.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "core/base/text.h"

namespace reelfs {

UnixTime Now() { return std::chrono::system_clock::to_time_t(std::chrono::system_clock::now()); }

std::optional<UnixTime> ParseTime(std::string_view text) {
  bool valid = true;
  // Takes a number of `digits` up to `max`, and then one of `separators` if it is there.
  const auto take = [&](size_t digits, uint64_t max, std::string_view separators) {
    const std::optional<uint64_t> number = ParseUnsigned(text.substr(0, digits));
    valid = valid && number && text.size() >= digits && *number <= max;
    text.remove_prefix(std::min(digits, text.size()));
    if (!text.empty() && separators.find(text[0]) != std::string_view::npos) text.remove_prefix(1);
    return static_cast<int>(number.value_or(0));
  };
  text = Trim(text);
  const std::chrono::year year{take(4, 9999, "-")};
  const std::chrono::month month{static_cast<unsigned>(take(2, 12, "-"))};
  const std::chrono::day day{static_cast<unsigned>(take(2, 31, "Tt "))};
  int seconds = take(2, 24, ":") * 3600;
  seconds += take(2, 59, ":") * 60;
  seconds += take(2, 60, "");
  if (text.starts_with('.'))
    text.remove_prefix(std::min(text.size(), text.find_first_not_of("0123456789", 1)));
  if (text.starts_with('+') || text.starts_with('-')) {
    const int sign = text[0] == '-' ? -1 : 1;
    text.remove_prefix(1);
    seconds -= sign * take(2, 23, ":") * 3600;
    if (!text.empty()) seconds -= sign * take(2, 59, "") * 60;
  } else if (text == "Z" || text == "z") {
    text = {};
  }
  const std::chrono::year_month_day date{year, month, day};
  if (!valid || !text.empty() || !date.ok()) return std::nullopt;
  return UnixTime{std::chrono::sys_days(date).time_since_epoch().count()} * 86400 + seconds;
}

std::string FormatTime(UnixTime time) {
  tm parts{};
  gmtime_r(&time, &parts);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z", parts.tm_year + 1900, parts.tm_mon + 1,
                     parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec);
}

std::string FormatDuration(double seconds) {
  const int64_t ms = std::llround(std::min(seconds, 1e12) * 1000);
  return fmt::format("{:02}:{:02}:{:02}.{:03}", ms / 3'600'000, ms / 60'000 % 60, ms / 1000 % 60,
                     ms % 1000);
}

}  // namespace reelfs
