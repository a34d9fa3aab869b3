#include "core/base/text.h"
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

TEST_F(Workspace, ExportWritesOneViewToAPipeAndNothingToATerminal) {
  const TrackImage twin = Add("reel.mxf", TrackSpec::Frames(std::vector<uint64_t>(30, 900'000)));
  for (const char* const destination : {"-", "/dev/stdout"}) {
    const Words command = Words{Program(), "export", Source("reel.mxf"), destination} + Options();
    EXPECT_TRUE(SameBytes(
        AsBytes(MustRun(Words{"bash", "-o", "pipefail", "-c", "\"$@\" | cat", "-"} + command)),
        twin.bytes));
    const Outcome terminal = testbed::Run({"script", "-qec", Join(command, " "), "/dev/null"});
    EXPECT_EQ(terminal.status, 2);
    EXPECT_TRUE(Mentions(terminal.out, {"is a terminal"}));
  }
  EXPECT_EQ(Reelfs(Words{"export", source_, "-"} + Options()).status, 2);
  const Outcome keyless = Reelfs(Words{"export", Source("reel.mxf"), "-"} + CacheOption());
  EXPECT_EQ(keyless.status, 3);
  EXPECT_EQ(keyless.out, "");
}

}  // namespace
}  // namespace reelfs::test
