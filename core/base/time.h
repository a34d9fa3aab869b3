// Dates as KDMs write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace reelfs {

// Seconds since 1970, UTC.
using UnixTime = int64_t;

UnixTime Now();

// "2018-04-17T17:46:18", with any fraction, and with "Z", an offset or nothing (taken as UTC).
std::optional<UnixTime> ParseTime(std::string_view text);
// "2018-04-17T17:46:18Z".
std::string FormatTime(UnixTime time);
// "01:32:07.250".
std::string FormatDuration(double seconds);

}  // namespace reelfs
