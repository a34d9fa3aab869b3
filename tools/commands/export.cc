#include <fcntl.h>

#include "core/base/log.h"
#include "core/base/text.h"
#include "core/io/output_file.h"
#include "core/jobs/jobs.h"
#include "tools/cli/file_results.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

// One file that fails has said all there is to say.
void Summarise(const cli::Json& files, std::vector<std::string> not_written,
               const std::string& destination) {
  constexpr size_t kMaxNamed = 20;
  uint64_t written = 0;
  uint64_t bytes = 0;
  for (const cli::Json& file : files) {
    if (file.contains("error")) {
      not_written.push_back(file["path"]);
    } else {
      ++written;
      bytes += file["size"].get<uint64_t>();
    }
  }
  const size_t count = not_written.size();
  if (count == 0 || written + count == 1) return;
  std::sort(not_written.begin(), not_written.end());
  not_written.resize(std::min(count, kMaxNamed));
  if (count > kMaxNamed) not_written.push_back(fmt::format("and {} more", count - kMaxNamed));
  log::Warning("wrote {} ({}) to {}; {} not written: {}", Count(written, "file"), HumanSize(bytes),
               destination, count, Join(not_written, ", "));
}

bool IsStandardOutput(const std::string& destination) {
  return destination == "-" || destination == "/dev/stdout" || destination == "/dev/fd/1";
}

Exit ExportToStandardOutput(const Arguments& arguments) {
  if (isatty(STDOUT_FILENO) != 0)
    Fail(Fault::kUsage,
         "standard output is a terminal; pipe it to a program, as in `| ffplay -`, or name a file");
  if (arguments.Has("json"))
    Fail(Fault::kUsage,
         "--json cannot share standard output with the file; leave it out, or name a file");
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments);
  // A pipe's usual 64 KiB would be the limit on speed. Any other output refuses this.
  fcntl(STDOUT_FILENO, F_SETPIPE_SZ, kMiB);
  cli::FileResults results("exporting", *runtime);
  jobs::ExportToStream(*runtime, arguments.Get("SOURCE"), results.observer(),
                       [](ByteView bytes) { WriteAll(STDOUT_FILENO, bytes, "standard output"); });
  return Exit::kSuccess;
}

Exit RunExport(const Arguments& arguments) {
  if (IsStandardOutput(arguments.Get("DEST"))) return ExportToStandardOutput(arguments);
  const std::unique_ptr<Runtime> runtime = StartRuntime(arguments);
  cli::FileResults results("exporting", *runtime);
  std::vector<std::string> not_tried;
  jobs::ExportFiles(*runtime, arguments.Get("SOURCE"), arguments.Get("DEST"),
                    arguments.Has("force"), results.observer(), [&](const jobs::Exported& file) {
                      if (!file.written) return not_tried.push_back(file.path);
                      results.Add({{"path", file.path},
                                   {"output", file.output},
                                   {"size", file.size},
                                   {"converted", file.converted}});
                    });
  results.EndProgress();
  Summarise(results.files(), std::move(not_tried), arguments.Get("DEST"));
  if (arguments.Has("json")) cli::PrintJson({{"files", std::move(results.files())}});
  return results.status();
}

}  // namespace

Command Export() {
  return {"export",
          "Write what a mount would show, for a file or a tree.",
          "Needs no FUSE. Each file appears whole or not at all, and one that fails does not stop "
          "the others.",
          {{"SOURCE", "A file or a folder."},
           {"DEST", "The file or folder to write, or - for standard output."}},
          Joined({{ForceOption()},
                  KeyOptionList(),
                  ViewOptionList(),
                  {CompositionsOption(), JobsOption()},
                  CacheOptionList(),
                  ReportOptionList()}),
          {{"Make a clear copy of a package",
            "reelfs export /srv/films/feature /scratch/feature --keys keys.txt"},
           {"Hand one file to a program", "reelfs export reel1.mxf - --keys keys.txt | ffprobe -"},
           {"Write one playlist as a film",
            "reelfs export feature/CPL.xml feature.mxf --compositions --keys keys.txt"}},
          RunExport};
}

}  // namespace reelfs::commands
