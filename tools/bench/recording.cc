// A privacy-encrypted transport stream through a fresh mount.
#include <filesystem>

#include "core/io/output_file.h"
#include "tests/testbed/synthetic_recording.h"
#include "tools/bench/bench.h"

namespace reelfs::bench {

void MeasureRecording(Bench& bench) {
  testbed::RecordingSpec spec;
  spec.frame_size = 100'000;
  spec.frames = bench.size() / spec.frame_size * 178 / 188;
  spec.frames_per_key = 250;
  const std::string library = bench.scratch().Folder("recording");
  testbed::WriteText(library + "/stream.sdp", spec.Sdp());
  bench.AddKey(testbed::RecordingSpec::KeyLine());
  Checksum expected;
  OutputFile file(library + "/stream.ts", false, 0644);
  Bytes pending;
  testbed::WriteRecording(spec, [&](ByteView encrypted, ByteView clear) {
    expected.Update(clear);
    Append(pending, encrypted);
    if (pending.size() < kMiB) return;
    file.Write(pending);
    pending.clear();
  });
  file.Write(pending);
  file.Commit();
  const uint64_t size = std::filesystem::file_size(library + "/stream.ts");
  // So that every run starts with it in memory, as gocryptfs's file is.
  MustRun({"dd", "bs=1M", "if=" + library + "/stream.ts", "of=/dev/null"});

  for (const User user : bench.users()) {
    double peak = 0;
    const auto rate = [&] {
      const auto mount = bench.MountLibrary(library, {"--no-cache"}, user);
      const double seconds = TimeRead(*mount / "stream.ts", expected, user);
      peak = std::max(peak, bench.NoteMemory(*mount));
      return GbPerSecond(size, seconds);
    };
    const auto rates = bench.Medians(
        {{"reelfs", rate}, {"gocryptfs", [&] { return bench.ReadThroughGocryptfs(user); }}});
    const std::string work = "First read of a transport stream, as " + Bench::NameOf(user);
    bench.report().Compare(work, rates.at("reelfs"), "GB/s", "gocryptfs", rates.at("gocryptfs"),
                           Target::AtLeast(0.7));
    bench.report().Add(work + ": peak memory", peak, "MiB", Target::AtMost(256));
  }
  std::filesystem::remove_all(library);
}

}  // namespace reelfs::bench
