#include "core/verify/verify.h"

#include "core/verify/playlist_checks.h"

namespace reelfs::verify {
namespace {

void RunJob(Runtime& runtime, bool with_digest, Job& job) {
  if (!job.entry.item || (job.only_if_wrong && job.claims.algorithms.empty())) return;
  Result result;
  try {
    result = VerifyAsset(job.entry, job.claims, with_digest, runtime.keys, runtime.records,
                         runtime.digests);
    result.path = job.result.path;
  } catch (const Error& error) {
    result = Result::Unreadable(job.result.path, error);
  }
  // What its package has shown comes after what is wrong inside it, and before its size and hash.
  const auto promised =
      std::find_if(result.findings.begin(), result.findings.end(),
                   [](const Finding& one) { return one.kind >= Kind::kAssetMissing; });
  result.findings.insert(promised, job.result.findings.begin(), job.result.findings.end());
  if (!job.result.findings.empty()) result.verdict = Verdict::kDamaged;
  for (Note& note : result.notes) note.path = result.path;
  job.result = std::move(result);
}

void Conclude(PackagePlan& package, const Listener& listener) {
  CheckPlaylists(package);
  std::vector<const Result*> files;
  for (const Job* const job : package.jobs) {
    if (job->reported()) files.push_back(&job->result);
  }
  std::sort(files.begin(), files.end(),
            [](const Result* a, const Result* b) { return a->path < b->path; });
  // With no file to check, nothing has been verified.
  if (files.empty()) package.result.verdict = Verdict::kNoMic;
  for (const Result* const file : files) {
    package.result.files.push_back(file->path);
    package.result.verdict = std::max(package.result.verdict, file->verdict);
  }
  listener.package_done(package.result, files);
}

}  // namespace

Verdict Report::verdict() const {
  Verdict worst = Verdict::kVerified;
  for (const Result& file : files) worst = std::max(worst, file.verdict);
  for (const PackageResult& package : packages) worst = std::max(worst, package.verdict);
  return worst;
}

std::vector<Note> Report::notes() const {
  std::vector<Note> all;
  for (const PackageResult& package : packages)
    all.insert(all.end(), package.notes.begin(), package.notes.end());
  for (const Result& file : files) all.insert(all.end(), file.notes.begin(), file.notes.end());
  return all;
}

Report Verify(Runtime& runtime, const Request& request, const Observer& observer,
              const Listener& listener) {
  Plan plan(runtime, request.operands, request.anchors);
  // A package is concluded after the last job that it depends on.
  std::map<const Job*, size_t> places;
  for (size_t i = 0; i < plan.jobs.size(); ++i) places[plan.jobs[i].get()] = i;
  std::vector<std::vector<PackagePlan*>> concluded_after(plan.jobs.size());
  std::set<const Job*> packaged;
  for (PackagePlan& package : plan.packages) {
    size_t last = 0;
    for (const Job* const job : package.jobs) last = std::max(last, places.at(job));
    for (const auto& asset : package.assets) last = std::max(last, places.at(asset.second));
    concluded_after[last].push_back(&package);
    packaged.insert(package.jobs.begin(), package.jobs.end());
  }

  std::vector<FileTask> tasks;
  for (size_t i = 0; i < plan.jobs.size(); ++i) {
    const auto run = [&, i, &job = *plan.jobs[i]](const LeaveDrive&) -> std::function<void()> {
      RunJob(runtime, request.with_digests, job);
      return [&, i] {
        if (!packaged.contains(&job)) listener.file_done(job.result);
        for (PackagePlan* const package : concluded_after[i]) Conclude(*package, listener);
      };
    };
    tasks.push_back({plan.jobs[i]->entry.file, run});
  }
  AnnounceTasks({&tasks}, observer);
  RunTasks(tasks, runtime.jobs, observer);

  Report report;
  for (const std::unique_ptr<Job>& job : plan.jobs) {
    if (job->reported()) report.files.push_back(std::move(job->result));
  }
  for (PackagePlan& package : plan.packages) report.packages.push_back(std::move(package.result));
  return report;
}

}  // namespace reelfs::verify
