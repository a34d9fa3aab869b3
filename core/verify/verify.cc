#include "core/verify/verify.h"

#include "core/mxf/mxf_digest.h"
#include "core/verify/plan.h"

namespace reelfs::verify {
namespace {

Result CheckFile(const Job& job, const keys::KeyStore& keys, bool with_digest,
                 const Observer& observer) {
  const std::shared_ptr<SourceFile> source = job.entry.file.Open();
  Result result = VerifyAsset(*source, job.entry.run_in, {job.promises, job.result.findings},
                              *keys.keyring(), keys.enforces_validity(),
                              [&](uint64_t bytes) { observer.advanced(bytes, job.result.path); });
  result.path = job.result.path;
  const auto breaks_packets = [](const Finding& one) {
    return one.kind == Kind::kNotKlv || one.kind == Kind::kTruncated;
  };
  if (with_digest && result.is_mxf &&
      std::none_of(result.findings.begin(), result.findings.end(), breaks_packets)) {
    result.digest = mxf::ComputeMxfDigest(*source);
  }
  return result;
}

}  // namespace

std::vector<Result> Verify(Runtime& runtime, const std::vector<std::string>& operands,
                           bool with_digests, const Observer& observer,
                           const std::function<void(const Result&)>& done) {
  const std::vector<Job> jobs = Plan(runtime, operands);
  uint64_t total = 0;
  for (const Job& job : jobs) total += job.entry.file.identity.size;
  observer.planned(jobs.size(), total);

  std::vector<Result> results(jobs.size());
  std::mutex mutex;
  std::vector<bool> finished(jobs.size());
  size_t reported = 0;
  // Each file is itself checked on several threads; two at a time keep them busy between files.
  ParallelFor(jobs.size(), 2, [&](size_t i) {
    try {
      results[i] = jobs[i].entry.item ? CheckFile(jobs[i], runtime.keys, with_digests, observer)
                                      : jobs[i].result;
    } catch (const Error& error) {
      results[i] = Result::Unreadable(jobs[i].result.path, error);
    }
    const std::lock_guard lock(mutex);
    for (finished[i] = true; reported < jobs.size() && finished[reported]; ++reported)
      done(results[reported]);
  });
  return results;
}

}  // namespace reelfs::verify
