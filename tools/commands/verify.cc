#include "core/verify/verify.h"

#include <nlohmann/json.hpp>

#include "core/io/output_file.h"
#include "tools/cli/file_results.h"
#include "tools/cli/output.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"
#include "tools/report/verify_report.h"

namespace reelfs::commands {
namespace {

using verify::Result;

Exit ExitFor(const Result& result) {
  if (result.verdict == verify::Verdict::kDamaged || result.unreadable) return Exit::kFailure;
  return result.lacks_key ? Exit::kKey : Exit::kSuccess;
}

Exit RunVerify(const Arguments& arguments) {
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments);
  std::optional<OutputFile> page;
  if (arguments.Has("report")) {
    const std::string path = arguments.Get("report");
    // An earlier report may be replaced, but never evidence.
    page.emplace(path, arguments.Has("force") || report::IsVerifyPage(path));
  }
  const std::vector<Result> results =
      verify::Verify(*runtime, arguments.All("PATH"), page.has_value(),
                     cli::FileResults("verifying", *runtime).observer(), [&](const Result& result) {
                       if (!arguments.Has("json")) report::PrintResult(result);
                     });
  if (arguments.Has("json")) {
    cli::PrintJson(report::VerifyJson(results));
  } else {
    report::PrintTotals(results);
  }
  if (page) {
    page->Write(AsBytes(report::VerifyPage(results, arguments.All("PATH"))));
    page->Commit();
  }
  Exit status = Exit::kSuccess;
  for (const Result& result : results) status = cli::Worse(status, ExitFor(result));
  return status;
}

}  // namespace

Command Verify() {
  const Options own = {
      {"report", "FILE",
       "Also write one self-contained HTML page, with digests and plots of bit rate."},
      ForceOption()};
  return {"verify",
          "Check every triplet and the structure around it.",
          "For a package it also checks sizes and hashes against the packing list. Without a key "
          "it still checks the structure.",
          {{"PATH", "A file, a package or a library.", true}},
          Joined({own,
                  KeyOptionList(),
                  {FollowSymlinksOption(), JobsOption()},
                  CacheOptionList(),
                  ReportOptionList()}),
          {{"Examine a delivery",
            "reelfs verify /srv/films/feature --keys keys.txt --report feature.html"}},
          RunVerify};
}

}  // namespace reelfs::commands
