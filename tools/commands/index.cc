#include "core/base/text.h"
#include "core/library/selection.h"
#include "tools/cli/file_results.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

// Does all that a mount would do for the file, and returns what came of it.
cli::Json Prepare(const Entry& entry, const Digests* digests) {
  const Item& item = *entry.item;
  cli::Json result = {{"converted", item.Form().converted()}, {"size", item.Size()}};
  if (digests != nullptr && entry.is_mxf())
    result["source_digest"] = digests->MxfDigest(entry, Digests::Of::kSource);
  try {
    item.CheckOpen();
  } catch (const Error& error) {
    // A map needs no key; only the digest of the view does.
    if (digests != nullptr || !error.IsKeyProblem()) throw;
  }
  item.Prepare();
  if (digests == nullptr) return result;
  if (entry.is_mxf()) result["digest"] = digests->MxfDigest(entry, Digests::Of::kView);
  if (!entry.rewritten) return result;
  for (const WantedHash& hash : entry.rewritten->AwaitedHashes()) digests->Hash(hash);
  return result;
}

Exit RunIndex(const Arguments& arguments) {
  std::unique_ptr<cache::Cache> owned = OpenCache(arguments);
  if (!owned) Fail(Fault::kUsage, "index fills the cache, so --no-cache leaves it nothing to do");
  const cache::Cache& cache = *owned;
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments, std::move(owned));
  Selection selection(*runtime, arguments.Get("SOURCE"));

  cli::FileResults results;
  const auto failed = [&](const std::string& path, const Error& error) {
    results.AddFailure(selection.NameOf(path), error);
  };
  std::vector<std::pair<std::string, uint64_t>> work;
  uint64_t total = 0;
  selection.Walk(
      Library::Stage::kRecognised,
      [&](const std::string& path, const Entry& entry) {
        if (!entry.item) return;
        work.emplace_back(path, entry.file.identity.size);
        total += work.back().second;
      },
      failed);
  {
    cli::Progress progress("indexing", total);
    for (const auto& [path, size] : work) {
      progress.Advance(0, path);
      try {
        cli::Json result = {{"path", selection.NameOf(path)}};
        if (const Entry entry = selection.library().Find(path); entry.item) {
          result.update(Prepare(entry, arguments.Has("digests") ? &runtime->digests : nullptr));
        }
        results.Add(std::move(result));
      } catch (const Error& error) {
        failed(path, error);
      }
      progress.Advance(size, path);
    }
  }

  const uint64_t scans = runtime->records.counters().scans;
  const uint64_t hashed = runtime->records.counters().files_hashed;
  if (arguments.Has("json")) {
    cli::PrintJson({{"files", std::move(results.files())}, {"scanned", scans}, {"hashed", hashed}});
  } else {
    cli::PrintLine(fmt::format("{}: {} and {} were needed", Count(work.size(), "file"),
                               Count(scans, "new scan"), Count(hashed, "new digest")));
  }
  if (const std::optional<std::string> trouble = cache.trouble()) {
    throw Error(Fault::kSystem, "not all results were kept: " + *trouble, EIO);
  }
  return results.status();
}

}  // namespace

Command Index() {
  const Options own = {
      {"digests", "",
       "Also compute the digests of each file and of its view, and the hashes in packing lists."}};
  return {"index",
          "Fill the cache ahead of use.",
          "A mount then scans nothing. Only --digests needs keys.",
          {{"SOURCE", "A library, or one file."}},
          Joined({own, KeyOptionList(), ViewOptionList(), CacheOptionList(), ReportOptionList()}),
          {{"Prepare a library overnight", "reelfs index /srv/films --digests --keys keys.txt"}},
          RunIndex};
}

}  // namespace reelfs::commands
