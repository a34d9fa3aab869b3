#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "core/crypto/base64.h"
#include "core/io/output_file.h"
#include "core/io/stream.h"
#include "core/mxf/mxf_digest.h"
#include "core/verify/track_verifier.h"
#include "tools/cli/output.h"
#include "tools/commands/commands.h"
#include "tools/commands/selection.h"
#include "tools/commands/shared_options.h"
#include "tools/report/verify_report.h"

namespace reelfs::commands {
namespace {

using verify::Kind;
using verify::Result;

// What a packing list says of a file.
struct Promise {
  std::string list;
  std::optional<uint64_t> size;
  std::string hash;
  std::optional<crypto::Algorithm> algorithm;
};

struct Job {
  std::shared_ptr<Item> item;  // Null if `result` already says all.
  std::vector<Promise> promises;
  Result result;
};

Result Unreadable(const std::string& name, const Error& error) {
  if (error.fault() == Fault::kInterrupted) throw Error(error);
  Result result;
  result.path = name;
  result.unreadable = true;
  result.summary = error.what();
  return result;
}

// Finds what there is to check below one path of the command line.
class Planner {
 public:
  Planner(Services& services, const std::string& operand) : selection_(services, operand) {}

  std::map<std::string, Job> Plan() {
    selection_.Walk(
        Selection::As::kStored,
        [&](const std::string& path, const Entry& entry) {
          if (S_ISDIR(entry.status.st_mode)) {
            for (const Package& package : selection_.library().packages().In(path))
              AddPackage(package);
          }
          if (!entry.item) return;
          if (!entry.item->is_mxf()) return AddOther(path, entry);
          JobAt(path).item = entry.item;
        },
        [&](const std::string& path, const Error& error) {
          jobs_[path].result = Unreadable(selection_.NameOf(path), error);
        });
    return std::move(jobs_);
  }

 private:
  Job& JobAt(const std::string& path) {
    Job& job = jobs_[path];
    job.result.path = selection_.NameOf(path);
    return job;
  }

  void AddOther(const std::string& path, const Entry& entry) {
    if (entry.version.refused()) entry.item->CheckOpen();
    if (const auto document = std::dynamic_pointer_cast<DocumentItem>(entry.item);
        document && selection_.is_folder()) {
      try {
        document->Parse();
      } catch (const Error& error) {
        if (!error.IsVerdict()) throw;
        JobAt(path).result.Add({Kind::kPackageXml, error.what()});
      }
    } else if (ToLower(path).ends_with(".mxf")) {
      JobAt(path).result.Add(
          {Kind::kNotKlv, "it is named as MXF, but no header partition starts it", 0});
    } else if (!selection_.is_folder()) {
      Fail(Fault::kUnsupported, "{}: not an MXF file; to check a package, name its folder",
           selection_.NameOf(path));
    }
  }

  void AddPackage(const Package& package) {
    Packages& packages = selection_.library().packages();
    for (const auto& [id, paths] : package.paths) {
      const std::optional<Packages::Asset> asset = packages.FindAsset(package, id);
      if (!asset) {
        JobAt(paths.empty() ? package.asset_map : paths[0])
            .result.Add({Kind::kAssetMissing,
                         fmt::format("the asset map lists {}, but its file is not in the package",
                                     ToUrn(id))});
        continue;
      }
      const auto list = std::dynamic_pointer_cast<DocumentItem>(asset->entry.item);
      if (!list || list->kind() != package::DocumentKind::kPackingList) continue;
      try {
        AddPackingList(package, asset->path, *list->Parse());
      } catch (const Error& error) {
        // The walk reports it when it gets there.
        if (error.fault() == Fault::kInterrupted) throw;
      }
    }
  }

  void AddPackingList(const Package& package, const std::string& path, const xml::Document& list) {
    for (const package::AssetEntry& entry :
         package::ReadAssets(list, package::DocumentKind::kPackingList)) {
      if (!package.paths.contains(entry.id)) {
        JobAt(path).result.Add(
            {Kind::kAssetMissing,
             fmt::format("it lists {}, which the asset map does not", ToUrn(entry.id))});
      } else if (const auto asset = selection_.library().packages().FindAsset(package, entry.id)) {
        Job& job = JobAt(asset->path);
        job.item = asset->entry.item;
        job.promises.push_back({BaseName(path), ParseUnsigned(entry.element->Text("Size")),
                                entry.element->Text("Hash"), entry.algorithm()});
      }
    }
  }

  Selection selection_;
  std::map<std::string, Job> jobs_;
};

void CheckPromise(const Promise& promise, const Bytes* hash, Result& result) {
  const size_t before = result.findings.size();
  if (promise.size != result.size) {
    result.Add({Kind::kAssetSize,
                fmt::format("it has {} bytes, but {} says {}", result.size, promise.list,
                            promise.size ? std::to_string(*promise.size) : "no number")});
  } else if (hash == nullptr) {
    result.Add({Kind::kPackageXml, promise.list + " gives its hash under an unknown algorithm"});
  } else if (crypto::FromBase64(promise.hash) != *hash) {
    result.Add(
        {Kind::kAssetHash, fmt::format("its hash is {}, but {} says {}", crypto::ToBase64(*hash),
                                       promise.list, promise.hash)});
  }
  result.matches_packing_list =
      result.matches_packing_list.value_or(true) && result.findings.size() == before;
}

// One pass over the file serves its MICs and the packing lists' hashes alike.
Result Check(const Job& job, Services& services, bool with_digest, cli::Progress& progress) {
  const std::shared_ptr<SourceFile> source = job.item->file().Open();
  std::map<crypto::Algorithm, crypto::Digest> digests;
  for (const Promise& promise : job.promises) {
    if (promise.algorithm && promise.size == source->size())
      digests.try_emplace(*promise.algorithm, *promise.algorithm);
  }
  verify::PassHooks hooks;
  hooks.progress = [&](uint64_t bytes) { progress.Advance(bytes, job.result.path); };
  if (!digests.empty()) {
    hooks.bytes = [&](ByteView bytes) {
      for (auto& digest : digests) digest.second.Update(bytes);
    };
  }
  Result result;
  if (const std::optional<uint64_t> run_in = job.item->run_in()) {
    result = verify::VerifyTrack(*source, *run_in, *services.keys.keyring(),
                                 services.keys.enforces_validity(), hooks);
  } else {
    if (hooks.bytes) StreamView(*source, hooks.bytes);
    hooks.progress(result.size = source->size());
    result.verdict = verify::Verdict::kVerified;
  }
  result.path = job.result.path;
  for (const verify::Finding& finding : job.result.findings) result.Add(finding);
  std::map<crypto::Algorithm, Bytes> hashes;
  for (auto& [algorithm, digest] : digests) hashes[algorithm] = digest.Finish();
  for (const Promise& promise : job.promises) {
    CheckPromise(promise, promise.algorithm ? &hashes[*promise.algorithm] : nullptr, result);
  }
  if (result.matches_packing_list == true)
    result.summary +=
        std::string(result.is_mxf ? "; " : "") + "size and hash match the packing list";
  const auto breaks_packets = [](const verify::Finding& one) {
    return one.kind == Kind::kNotKlv || one.kind == Kind::kTruncated;
  };
  if (with_digest && result.is_mxf &&
      std::none_of(result.findings.begin(), result.findings.end(), breaks_packets)) {
    result.digest = mxf::ComputeMxfDigest(*source);
  }
  return result;
}

Exit StatusOf(const Result& result) {
  if (result.verdict == verify::Verdict::kDamaged || result.unreadable) return Exit::kFailure;
  return result.lacks_key ? Exit::kKey : Exit::kSuccess;
}

Exit Run(const Arguments& arguments) {
  const std::unique_ptr<Services> services = StartServices(arguments, nullptr);
  std::optional<OutputFile> page;
  if (arguments.Has("report")) {
    const std::string path = arguments.Get("report");
    // An earlier report may be replaced, but never evidence.
    page.emplace(path, arguments.Has("force") || report::IsVerifyPage(path));
  }
  std::vector<Job> jobs;
  for (const std::string& operand : arguments.All("PATH")) {
    try {
      std::map<std::string, Job> planned = Planner(*services, operand).Plan();
      if (planned.empty())
        Fail(Fault::kUnsupported, "{}: holds no MXF file and no package", operand);
      for (auto& job : planned) jobs.push_back(std::move(job.second));
    } catch (const Error& error) {
      jobs.push_back({nullptr, {}, Unreadable(operand, error)});
    }
  }
  uint64_t total = 0;
  for (const Job& job : jobs) total += job.item ? job.item->file().identity().size : 0;

  std::vector<Result> results(jobs.size());
  {
    cli::Progress progress("verifying", total);
    std::mutex mutex;
    std::vector<bool> done(jobs.size());
    size_t printed = 0;
    // Each file is itself checked on several threads; two at a time keep them busy between files.
    ParallelFor(jobs.size(), 2, [&](size_t i) {
      try {
        results[i] =
            jobs[i].item ? Check(jobs[i], *services, page.has_value(), progress) : jobs[i].result;
      } catch (const Error& error) {
        results[i] = Unreadable(jobs[i].result.path, error);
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
  for (const Result& result : results) status = cli::Worse(status, StatusOf(result));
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
          Run};
}

}  // namespace reelfs::commands
