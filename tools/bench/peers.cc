// Beside the tools that decrypt Track Files today.
#include <filesystem>

#include "core/base/error.h"
#include "tools/bench/bench.h"

namespace reelfs::bench {
namespace {

// The sample's key is a throwaway, and these programs take it in no other way.
double FfmpegRate(const Sample& sample, const std::string& expected, const Words& hash) {
  std::string printed;
  const double seconds = Seconds([&] {
    printed = MustRun(
        Words{"ffmpeg", "-v", "quiet", "-cryptokey", ToHex(sample.spec.key()), "-i", sample.path} +
        hash);
  });
  Require(printed == expected, "FFmpeg's output");
  return GbPerSecond(sample.view.size, seconds);
}

double AsdcpRate(Bench& bench, const Sample& sample) {
  const std::string folder = bench.scratch().Folder("unwrapped");
  const double seconds = Seconds([&] {
    MustRun({"asdcp-unwrap", "-m", "-k", ToHex(sample.spec.key()), sample.path, folder + "/"});
  });
  for (size_t i = 0; i < sample.spec.units.size(); ++i) {
    Require(testbed::ReadFile(fmt::format("{}/{:06}.j2c", folder, i)) ==
                sample.spec.Value(i, sample.spec.units[i][0].size),
            "asdcp-unwrap's output");
  }
  std::filesystem::remove_all(folder);
  return GbPerSecond(sample.view.size, seconds);
}

}  // namespace

void MeasurePeers(Bench& bench) {
  const Sample& sample = bench.Picture();
  const Words hash = {"-map", "0", "-c", "copy", "-f", "streamhash", "-hash", "adler32", "-"};
  const std::string expected = MustRun(Words{"ffmpeg", "-v", "quiet", "-i", bench.Twin()} + hash);
  std::map<std::string, std::function<double()>> trials = {
      {"reelfs", [&] { return bench.ReadThroughMount(sample); }},
      {"ffmpeg -cryptokey", [&] { return FfmpegRate(sample, expected, hash); }}};
  if (testbed::IsOnPath("asdcp-unwrap"))
    trials["asdcp-unwrap"] = [&] { return AsdcpRate(bench, sample); };
  const std::map<std::string, Measured> rates = bench.Medians(trials);

  const std::string work = "Sequential read, MICs enforced";
  for (const auto& [peer, rate] : rates) {
    if (peer == "reelfs") continue;
    bench.report().Compare(work, rates.at("reelfs"), "GB/s", "`" + peer + "`", rate,
                           peer == "asdcp-unwrap" ? Target() : Target::AtLeast(4));
    bench.report().Plot("Reading an encrypted file", peer, rate);
  }
  if (!rates.contains("asdcp-unwrap"))
    bench.report().Skip(work, "`asdcp-unwrap` is not on the PATH");
}

}  // namespace reelfs::bench
