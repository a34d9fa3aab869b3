// Time and memory for ten times a feature's frames, and for a library of 100,000 files.
#include <filesystem>

#include "core/base/error.h"
#include "tools/bench/bench.h"

namespace reelfs::bench {
namespace {

double ResidentBytes(Mount& mount) {
  // Idle buffers go back to the system after a moment.
  MustRun({"sleep", "1"});
  return 1024 *
         static_cast<double>(testbed::ProcessFigure(mount.daemon().pid(), "status", "RssAnon"));
}

void MeasureFrames(Bench& bench, uint64_t frames) {
  std::vector<uint64_t> sizes(frames);
  for (uint64_t i = 0; i < frames; ++i) sizes[i] = 200 + i % 100;
  const Sample sample =
      bench.Generate(fmt::format("frames-{}", frames), TrackSpec::Frames(sizes, frames));
  const std::string work = fmt::format("{} frames: ", frames);
  const auto open_once = [&](Mount& mount) {
    return Seconds([&] { MustRun({"head", "-c", "100", mount / Sample::kName}); });
  };
  const auto timed = [&](const Words& options) {
    const auto mount = bench.MountLibrary(sample.library, options);
    const double seconds = open_once(*mount);
    bench.NoteMemory(*mount);
    return seconds;
  };
  const auto digest = [&](const char* layout) {
    return [&, layout] {
      return Seconds([&] {
        MustRun(Words{bench.Program(), "digest", "--view", "--no-cache", "--layout", layout,
                      sample.path} +
                bench.Options());
      });
    };
  };
  timed({});
  const std::map<std::string, Measured> results = bench.Medians({
      {"scan", [&] { return timed({"--no-cache"}); }},
      {"cached", [&] { return timed({}); }},
      {"aligned", digest("aligned")},
      {"compact", digest("compact")},
      {"peak",
       [&] {
         const auto mount = bench.MountLibrary(sample.library, {"--no-cache"});
         open_once(*mount);
         return bench.NoteMemory(*mount);
       }},
      {"map",
       [&] {
         const auto mount = bench.MountLibrary(sample.library);
         const double before = ResidentBytes(*mount);
         open_once(*mount);
         return (ResidentBytes(*mount) - before) / static_cast<double>(frames);
       }},
      {"read",
       [&] {
         return bench.ReadThroughMount(sample) * 1e3 * static_cast<double>(frames) /
                static_cast<double>(sample.view.size);
       }},
  });
  bench.report().Add(work + "first open, with a scan", results.at("scan"), "s");
  bench.report().Add(work + "first open, from the cache", results.at("cached"), "s");
  bench.report().Add(work + "peak memory of a scan", results.at("peak"), "MiB");
  // For the smaller file, the daemon's own threads and buffers outweigh the margin.
  bench.report().Add(work + "growth of the daemon, with map and index", results.at("map"),
                     "bytes a triplet", frames > 1'000'000 ? Target::AtMost(32) : Target());
  bench.report().Add(work + "sequential read, 250 bytes each", results.at("read"),
                     "million frames/s");
  bench.report().Compare(work + "digest of the aligned view", results.at("aligned"), "s",
                         "the compact view", results.at("compact"), Target::AtMost(2));
  std::filesystem::remove_all(sample.library);
}

void MeasureFiles(Bench& bench, size_t count) {
  const Sample sample = bench.Generate("one-of-many", TrackSpec::Frames({700, 800}, 77));
  const Bytes stored = testbed::ReadFile(sample.path);
  const std::string library = bench.scratch().Folder(fmt::format("files-{}", count));
  const auto name = [](size_t i) { return fmt::format("/{}/{}.mxf", i / 1000, i); };
  for (size_t i = 0; i < count; ++i) testbed::WriteFile(library + name(i), stored);
  sync();
  const Bytes expected = testbed::BuildTrack(sample.spec, testbed::Form::kPlaintext).bytes;
  const std::string work = fmt::format("{} files (one run): ", count);
  for (const bool cached : {false, true}) {
    const auto mount = bench.MountLibrary(library);
    const double seconds = Seconds([&] {
      for (size_t i = 0; i < count; ++i)
        Require(testbed::ReadFile(mount->point() + name(i)) == expected, "a small file");
    });
    bench.report().Add(work + "open and read each, " + (cached ? "from the cache" : "first time"),
                       seconds, "s");
    const double peak = bench.NoteMemory(*mount);
    if (!cached) bench.report().Add(work + "peak memory", peak, "MiB");
  }
  std::filesystem::remove_all(library);
}

}  // namespace

void MeasureScale(Bench& bench) {
  for (const uint64_t frames : {170'000U, 1'700'000U}) MeasureFrames(bench, frames);
  for (const size_t files : {10'000U, 100'000U}) MeasureFiles(bench, files);
}

}  // namespace reelfs::bench
