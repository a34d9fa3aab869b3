#include <nlohmann/json.hpp>

#include "core/io/output_file.h"
#include "core/mxf/mxf_digest.h"
#include "core/verify/plan.h"
#include "tools/cli/output.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"
#include "tools/report/verify_report.h"

namespace reelfs::commands {
namespace {

using verify::Result;

Result Check(const verify::Job& job, Runtime& runtime, bool with_digest, cli::Progress& progress) {
  const std::shared_ptr<SourceFile> source = job.entry.file.Open();
  Result result =
      verify::VerifyAsset(*source, job.entry.run_in, {job.promises, job.result.findings},
                          *runtime.keys.keyring(), runtime.keys.enforces_validity(),
                          [&](uint64_t bytes) { progress.Advance(bytes, job.result.path); });
  result.path = job.result.path;
  const auto breaks_packets = [](const verify::Finding& one) {
    return one.kind == verify::Kind::kNotKlv || one.kind == verify::Kind::kTruncated;
  };
  if (with_digest && result.is_mxf &&
      std::none_of(result.findings.begin(), result.findings.end(), breaks_packets)) {
    result.digest = mxf::ComputeMxfDigest(*source);
  }
  return result;
}

Exit ExitFor(const Result& result) {
  if (result.verdict == verify::Verdict::kDamaged || result.unreadable) return Exit::kFailure;
  return result.lacks_key ? Exit::kKey : Exit::kSuccess;
}

Exit RunVerify(const Arguments& arguments) {
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments, nullptr);
  std::optional<OutputFile> page;
  if (arguments.Has("report")) {
    const std::string path = arguments.Get("report");
    // An earlier report may be replaced, but never evidence.
    page.emplace(path, arguments.Has("force") || report::IsVerifyPage(path));
  }
  const std::vector<verify::Job> jobs = verify::Plan(*runtime, arguments.All("PATH"));
  uint64_t total = 0;
  for (const verify::Job& job : jobs) total += job.entry.item ? job.entry.file.identity.size : 0;

  std::vector<Result> results(jobs.size());
  {
    cli::Progress progress("verifying", total);
    std::mutex mutex;
    std::vector<bool> done(jobs.size());
    size_t printed = 0;
    // Each file is itself checked on several threads; two at a time keep them busy between files.
    ParallelFor(jobs.size(), 2, [&](size_t i) {
      try {
        results[i] = jobs[i].entry.item ? Check(jobs[i], *runtime, page.has_value(), progress)
                                        : jobs[i].result;
      } catch (const Error& error) {
        results[i] = Result::Unreadable(jobs[i].result.path, error);
      }
      const std::lock_guard lock(mutex);
      for (done[i] = true; printed < jobs.size() && done[printed]; ++printed) {
        if (!arguments.Has("json")) report::PrintResult(results[printed]);
      }
    });
  }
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
                  {FollowSymlinksOption()},
                  UnusedCacheOptionList(),
                  ReportOptionList()}),
          {{"Examine a delivery",
            "reelfs verify /srv/films/feature --keys keys.txt --report feature.html"}},
          RunVerify};
}

}  // namespace reelfs::commands
