#include "tools/bench/report.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "core/base/text.h"
#include "tools/bench/timing.h"

namespace reelfs::bench {
namespace {

std::string Figure(Measured value, const std::string& unit) {
  const int places = value.median >= 100 ? 0 : value.median >= 10 ? 1 : 2;
  std::string median = fmt::format("{:.{}f} {}", value.median, places, unit);
  if (value.lowest == value.highest) return median;
  return fmt::format("{0} ({1:.{3}f} to {2:.{3}f})", median, value.lowest, value.highest, places);
}

}  // namespace

Measured::Measured(std::vector<double> runs)
    : median(Median(runs)),
      lowest(*std::min_element(runs.begin(), runs.end())),
      highest(*std::max_element(runs.begin(), runs.end())) {}

void Report::Row(const std::vector<std::string>& cells) {
  if (!started_) fmt::print("| Work | reelfs | Beside it | Ratio |\n|---|---|---|---|\n");
  started_ = true;
  fmt::print("| {} |\n", Join(cells, " | "));
  static_cast<void>(std::fflush(stdout));
}

void Report::Judge(const std::string& work, double value, const std::string& unit, Target target) {
  const bool at_least = target.kind == Target::Kind::kAtLeast;
  if (target.kind != Target::Kind::kNone &&
      (at_least ? value < target.value : value > target.value))
    misses_.push_back(
        fmt::format("{}: not {} {:.3g}{}", work, at_least ? "≥" : "≤", target.value, unit));
}

void Report::Add(const std::string& work, Measured value, const std::string& unit, Target target) {
  Row({work, Figure(value, unit), "", ""});
  Judge(work, value, " " + unit, target);
}

void Report::Compare(const std::string& work, Measured value, const std::string& unit,
                     const std::string& peer, Measured peer_value, Target target) {
  const double ratio = value / peer_value;
  Row({work, Figure(value, unit), peer + ": " + Figure(peer_value, unit),
       fmt::format("{:.2f}×", ratio)});
  Judge(work, ratio, "×", target);
}

void Report::Skip(const std::string& work, const std::string& reason) {
  Row({work, "not measured", reason, ""});
}

void Report::Plot(const std::string& group, const std::string& name, double value) {
  bars_.push_back({group, name, value});
}

std::string Report::Chart() const {
  double longest = 0;
  for (const Bar& bar : bars_) longest = std::max(longest, bar.value);
  std::string body;
  std::string group;
  int y = 0;
  for (const Bar& bar : bars_) {
    if (bar.group != group) {
      group = bar.group;
      y += 34;
      body +=
          fmt::format("<text x='12' y='{}' font-weight='bold'>{} (GB/s)</text>\n", y - 6, group);
    }
    const double width = bar.value / longest * 400;
    body += fmt::format(
        "<text x='236' y='{0}' text-anchor='end'>{1}</text><rect x='244' y='{2}' width='{3:.1f}' "
        "height='16' fill='{4}'/><text x='{5:.1f}' y='{0}'>{6:.2f}</text>\n",
        y + 15, bar.name, y + 2, width, bar.name.starts_with("reelfs") ? "#1f6fb2" : "#9aa3ab",
        250 + width, bar.value);
    y += 22;
  }
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='700' height='{}' font-family='sans-serif' "
      "font-size='13'>\n"
      "<rect width='100%' height='100%' fill='white'/>\n{}</svg>\n",
      y + 12, body);
}

}  // namespace reelfs::bench
