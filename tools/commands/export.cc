#include "core/jobs/jobs.h"
#include "tools/cli/file_results.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

Exit RunExport(const Arguments& arguments) {
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments);
  cli::FileResults results("exporting", *runtime);
  jobs::ExportFiles(*runtime, arguments.Get("SOURCE"), arguments.Get("DEST"),
                    arguments.Has("force"), results.observer(), [&](const jobs::Exported& file) {
                      results.Add({{"path", file.path},
                                   {"output", file.output},
                                   {"size", file.size},
                                   {"converted", file.converted}});
                    });
  results.EndProgress();
  if (arguments.Has("json")) cli::PrintJson({{"files", std::move(results.files())}});
  return results.status();
}

}  // namespace

Command Export() {
  return {"export",
          "Write what a mount would show, for a file or a tree.",
          "Needs no FUSE. Each file appears whole or not at all, and one that fails does not stop "
          "the others.",
          {{"SOURCE", "A file or a folder."}, {"DEST", "The file or folder to write."}},
          Joined({{ForceOption()},
                  KeyOptionList(),
                  ViewOptionList(),
                  {CompositionsOption(), JobsOption()},
                  CacheOptionList(),
                  ReportOptionList()}),
          {{"Make a clear copy of a package",
            "reelfs export /srv/films/feature /scratch/feature --keys keys.txt"},
           {"Write one playlist as a film",
            "reelfs export feature/CPL.xml feature.mxf --compositions --keys keys.txt"}},
          RunExport};
}

}  // namespace reelfs::commands
