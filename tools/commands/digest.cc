#include "core/jobs/jobs.h"
#include "tools/cli/file_results.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

Exit RunDigest(const Arguments& arguments) {
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments);
  cli::FileResults results("digesting", *runtime);
  jobs::DigestFiles(*runtime, arguments.All("PATH"),
                    arguments.Has("view") ? Digests::Of::kView : Digests::Of::kSource,
                    results.observer(), [&](const jobs::Digested& file) {
                      results.Add({{"path", file.path}, {"digest", file.digest}});
                      if (!arguments.Has("json")) cli::PrintLine(file.digest + "  " + file.path);
                    });
  results.EndProgress();
  if (arguments.Has("json")) cli::PrintJson({{"files", std::move(results.files())}});
  return results.status();
}

}  // namespace

Command Digest() {
  const Options own = {{"view", "", "Give the digest of the plaintext view, which needs the key."}};
  return {"digest",
          "Print the MXF-DIGEST of files as they are stored.",
          "Each line is the URN, two spaces and the path. A digest that is in the cache is not "
          "computed again.",
          {{"PATH", "An MXF file, or a folder to search for them.", true}},
          Joined({own,
                  KeyOptionList(),
                  ViewOptionList(),
                  {JobsOption()},
                  CacheOptionList(),
                  ReportOptionList()}),
          {{"Record what was delivered", "reelfs digest /srv/films/feature"},
           {"The digest that a mount gives as user.mxf.digest",
            "reelfs digest --view reel1.mxf --keys keys.txt"}},
          RunDigest};
}

}  // namespace reelfs::commands
