#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "tools/report/verify_report.h"

namespace reelfs::report {
namespace {

using cli::Json;
using verify::Finding;
using verify::Result;

template <typename T>
Json OrNull(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

}  // namespace

std::string PlaceOf(const Finding& finding) {
  std::vector<std::string> parts;
  if (finding.edit_unit) {
    const bool range = finding.last_edit_unit != finding.edit_unit;
    parts.push_back(
        range ? fmt::format("frames {} to {}", *finding.edit_unit, *finding.last_edit_unit)
              : fmt::format("frame {}", *finding.edit_unit));
    if (!finding.timecode.empty()) parts.back() += " (" + finding.timecode + ")";
  }
  if (finding.triplet) parts.push_back(fmt::format("triplet {}", *finding.triplet));
  if (finding.offset) parts.push_back(fmt::format("offset {}", *finding.offset));
  return Join(parts, ", ");
}

std::string Totals(const std::vector<Result>& results) {
  std::map<verify::Verdict, size_t> counts;
  for (const Result& result : results) ++counts[result.verdict];
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [verdict, count] : counts)
    parts.push_back(fmt::format("{} {}", count, NameOf(verdict)));
  return Count(results.size(), "file") + ": " + Join(parts, ", ");
}

void PrintResult(const Result& result) {
  cli::PrintLine(fmt::format("{:<11}  {}", NameOf(result.verdict), result.path));
  if (!result.summary.empty()) cli::PrintLine(fmt::format("{:13}{}", "", result.summary));
  for (const Finding& finding : result.findings) {
    const std::string place = PlaceOf(finding);
    cli::PrintLine(fmt::format("{:13}{}: {}{}{}", "", NameOf(finding.kind), place,
                               place.empty() ? "" : ": ", finding.message));
  }
}

void PrintTotals(const std::vector<Result>& results) {
  cli::Print("\n" + Totals(results) + "\n");
  if (std::any_of(results.begin(), results.end(),
                  [](const Result& result) { return result.mics_verified > 0; })) {
    cli::PrintLine(verify::MicCaveat());
  }
}

Json VerifyJson(const std::vector<Result>& results) {
  Json files = Json::array();
  for (const Result& result : results) {
    Json findings = Json::array();
    for (const Finding& finding : result.findings) {
      findings.push_back({{"kind", NameOf(finding.kind)},
                          {"triplet", OrNull(finding.triplet)},
                          {"count", finding.count},
                          {"edit_unit", OrNull(finding.edit_unit)},
                          {"last_edit_unit", OrNull(finding.last_edit_unit)},
                          {"timecode", finding.timecode.empty() ? Json() : Json(finding.timecode)},
                          {"offset", OrNull(finding.offset)},
                          {"message", finding.message}});
    }
    files.push_back({{"path", result.path},
                     {"verdict", NameOf(result.verdict)},
                     {"summary", result.summary},
                     {"size", result.size},
                     {"triplets", result.triplets},
                     {"mics_verified", result.mics_verified},
                     {"clear_packets", result.clear_packets},
                     {"edit_units", result.edit_units},
                     {"matches_packing_list", OrNull(result.matches_packing_list)},
                     {"digest", result.digest.empty() ? Json() : Json(result.digest)},
                     {"findings", std::move(findings)}});
  }
  return {{"files", std::move(files)}, {"not_covered", verify::MicCaveat()}};
}

}  // namespace reelfs::report
