#include "core/verify/verify.h"

#include "core/verify/plan.h"

namespace reelfs::verify {
std::vector<Result> Verify(Runtime& runtime, const std::vector<std::string>& operands,
                           bool with_digests, const Observer& observer,
                           const std::function<void(const Result&)>& done) {
  const std::vector<Job> jobs = Plan(runtime, operands);
  std::vector<Result> results(jobs.size());
  std::vector<FileTask> tasks;
  for (size_t i = 0; i < jobs.size(); ++i) {
    const auto run = [&, &job = jobs[i], &result = results[i]]() -> std::function<void()> {
      try {
        result = !job.entry.item
                     ? job.result
                     : VerifyAsset(job.entry, {job.promises, job.result.findings}, with_digests,
                                   runtime.keys, runtime.records, runtime.digests);
        result.path = job.result.path;
      } catch (const Error& error) {
        result = Result::Unreadable(job.result.path, error);
      }
      return [&] { done(result); };
    };
    tasks.push_back({jobs[i].entry.file, run});
  }
  AnnounceTasks({&tasks}, observer);
  RunTasks(tasks, runtime.jobs, observer);
  return results;
}

}  // namespace reelfs::verify
