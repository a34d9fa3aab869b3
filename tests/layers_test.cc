#include <filesystem>

#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

class Layers : public Workspace {
 protected:
  // Checks a copy of the sources in which `path` holds `text`.
  Outcome CheckWith(const std::string& path, const std::string& text) {
    const testbed::Scratch copy;
    MustRun({"cp", "-r", SourcePath("core"), SourcePath("cache"), SourcePath("fs"), copy.path()});
    WriteText(copy / path, text);
    return testbed::Run({SourcePath("tools/check-layers.sh"), copy.path()});
  }
};

TEST_F(Layers, AnIncludeAgainstTheOrderFailsTheCheck) {
  EXPECT_EQ(CheckWith("core/track/new.h", "#include \"core/mxf/klv.h\"\n").status, 0);
  for (const auto& [path, header] :
       {std::pair("core/mxf/new.h", "\"core/track/mic.h\""),
        std::pair("core/base/new.h", "\"core/io/view.h\""),
        std::pair("core/library/new.h", "\"tools/cli/output.h\""),
        std::pair("core/library/new.h", "<lmdb.h>"), std::pair("fs/new.h", "\"cache/cache.h\"")}) {
    const Outcome outcome = CheckWith(path, fmt::format("#include {}\n", header));
    EXPECT_EQ(outcome.status, 1);
    EXPECT_TRUE(Mentions(outcome.err, {path, header}));
  }
  EXPECT_EQ(CheckWith("core/new/new.h", "").status, 1);
}

}  // namespace
}  // namespace reelfs::test
