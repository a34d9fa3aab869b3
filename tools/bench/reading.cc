// Sequential reads through a fresh mount.
#include "tools/bench/bench.h"

namespace reelfs::bench {

void MeasureReading(Bench& bench) {
  const Sample& sample = bench.Picture();
  Sample clear = sample;
  clear.library = bench.Twin().substr(0, bench.Twin().rfind('/'));
  for (const User user : bench.users()) {
    const std::map<std::string, double> rates = bench.Medians({
        {"enforce", [&] { return bench.ReadThroughMount(sample, {}, user); }},
        {"off",
         [&] {
           return bench.ReadThroughMount(sample, {"--mic", "off"}, user);
         }},
        {"clear", [&] { return bench.ReadThroughMount(clear, {}, user); }},
        {"gocryptfs", [&] { return bench.ReadThroughGocryptfs(user); }},
    });
    const std::string who = Bench::NameOf(user);
    const auto compare = [&](const std::string& work, const std::string& trial, Target target) {
      bench.report().Compare(work + ", as " + who, rates.at(trial), "GB/s", "gocryptfs",
                             rates.at("gocryptfs"), target);
    };
    compare("Sequential read, MICs enforced", "enforce", Target::AtLeast(1.5));
    compare("Sequential read, `--mic off`", "off", Target::AtLeast(2));
    compare("Sequential read of a clear file (no cipher)", "clear", {});
    bench.report().Plot("Reading an encrypted file", "reelfs, MICs enforced, as " + who,
                        rates.at("enforce"));
    bench.report().Plot("Reading an encrypted file", "gocryptfs, as " + who, rates.at("gocryptfs"));
  }
}

}  // namespace reelfs::bench
