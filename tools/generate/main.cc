// Usage: reelfs-generate FOLDER
#include <cstdio>

#include "core/io/output_file.h"
#include "tools/commands/commands.h"
#include "tools/generate/generate.h"

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  try {
    const auto write = [&](const char* name, const auto& make) {
      reelfs::OutputFile file(std::string(argv[1]) + "/" + name, true);
      file.Write(reelfs::AsBytes(make(reelfs::commands::All())));
      file.Commit();
    };
    write("reelfs.1", reelfs::generate::Manual);
    write("reelfs.bash", reelfs::generate::BashCompletion);
    write("_reelfs", reelfs::generate::ZshCompletion);
    return 0;
  } catch (const std::exception& error) {
    static_cast<void>(std::fprintf(stderr, "reelfs-generate: %s\n", error.what()));
    return 1;
  }
}
