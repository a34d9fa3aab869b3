#include "core/base/text.h"
#include "tools/cli/file_results.h"
#include "tools/commands/commands.h"
#include "tools/commands/selection.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

// Does all that a mount would do for the file, and returns what came of it.
cli::Json Prepare(Item& item, bool digests) {
  cli::Json result = {{"converted", item.IsConverted()}, {"size", item.Size()}};
  if (digests && item.is_mxf()) result["source_digest"] = item.MxfDigest(Item::Digest::kOfSource);
  try {
    item.CheckOpen();
  } catch (const Error& error) {
    // A map needs no key; only the digest of the view does.
    if (digests || !error.IsKeyProblem()) throw;
  }
  item.Prepare();
  if (digests && item.is_mxf()) result["digest"] = item.MxfDigest(Item::Digest::kOfView);
  for (const Item::AwaitedHash& hash :
       digests ? item.AwaitedHashes() : std::vector<Item::AwaitedHash>()) {
    hash.item->ViewHash(hash.algorithm);
  }
  return result;
}

Exit RunIndex(const Arguments& arguments) {
  std::unique_ptr<cache::Cache> owned = OpenCache(arguments);
  if (!owned) Fail(Fault::kUsage, "index fills the cache, so --no-cache leaves it nothing to do");
  const cache::Cache& cache = *owned;
  const std::unique_ptr<Services> services = StartServices(arguments, std::move(owned));
  Selection selection(*services, arguments.Get("SOURCE"));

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
        work.emplace_back(path, entry.item->file().identity().size);
        total += work.back().second;
      },
      failed);
  {
    cli::Progress progress("indexing", total);
    for (const auto& [path, size] : work) {
      progress.Advance(0, path);
      try {
        cli::Json result = {{"path", selection.NameOf(path)}};
        if (const std::shared_ptr<Item> item = selection.library().Find(path).item) {
          result.update(Prepare(*item, arguments.Has("digests")));
        }
        results.Add(std::move(result));
      } catch (const Error& error) {
        failed(path, error);
      }
      progress.Advance(size, path);
    }
  }

  const uint64_t scans = services->counters.scans;
  const uint64_t hashed = services->counters.files_hashed;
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
