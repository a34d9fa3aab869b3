#include "tools/bench/bench.h"

#include <filesystem>
#include <random>

#include "core/base/error.h"

namespace reelfs::bench {

using testbed::Form;

Bench::Bench(const std::string& parent, uint64_t size, int runs, bool as_root)
    : scratch_(parent), size_(size), runs_(runs), as_root_(as_root) {}

std::vector<User> Bench::users() const {
  if (as_root_) return {std::nullopt, testbed::kNobody};
  return {std::nullopt};
}

std::string Bench::NameOf(User user) { return user || geteuid() != 0 ? "user" : "root"; }

std::string Bench::Program(const std::string& name) const {
  std::string copy = scratch_ / name;
  std::filesystem::copy_file(std::filesystem::read_symlink("/proc/self/exe").parent_path() / name,
                             copy, std::filesystem::copy_options::skip_existing);
  return copy;
}

std::string Bench::Folder(const std::string& name, User user) const {
  std::string path = scratch_.Folder(name + "-" + NameOf(user));
  if (user && chown(path.c_str(), *user, *user) != 0) FailSystem(path, "give away");
  return path;
}

Words Bench::Options(User user) const {
  const std::string keys = Folder("keys", user) + "/keys.txt";
  testbed::WriteText(keys, key_list_, 0600);
  if (user && chown(keys.c_str(), *user, *user) != 0) FailSystem(keys, "give away");
  return {"--keys", keys, "--cache-dir", Folder("cache", user)};
}

Sample Bench::Generate(const std::string& name, TrackSpec spec) {
  Sample sample{std::move(spec), scratch_.Folder(name), scratch_ / name + "/" + Sample::kName};
  sample.stored = testbed::WriteTrackFile(sample.spec, Form::kEncrypted, sample.path);
  sample.view = testbed::WriteTrack(sample.spec, Form::kPlaintext, [&](uint64_t, ByteView bytes) {
    sample.view_checksum.Update(bytes);
  });
  AddKey(sample.spec.KeyLine());
  // Writing it back would otherwise compete with what is timed.
  sync();
  return sample;
}

TrackSpec Bench::Pictures(uint64_t size, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<uint64_t> sizes;
  for (uint64_t total = 0; total < size; total += sizes.back())
    sizes.push_back(900'000 + random() % 200'000);
  TrackSpec spec = TrackSpec::Frames(sizes, seed);
  spec.interop = spec.essence_in_header = true;
  spec.mic = TrackSpec::Mic::kInterop;
  return spec;
}

const Sample& Bench::Picture() {
  if (!picture_) picture_ = Generate("picture", Pictures(size_, 1));
  return *picture_;
}

std::string Bench::Twin() {
  std::string path = scratch_.Folder("twin") + "/" + Sample::kName;
  if (!std::filesystem::exists(path)) {
    testbed::WriteTrackFile(Picture().spec, Form::kPlaintext, path);
    sync();
  }
  return path;
}

std::unique_ptr<Mount> Bench::MountLibrary(const std::string& library, const Words& extra,
                                           User user) const {
  const std::string point = Folder("mount", user);
  auto mount = std::make_unique<Mount>(
      As(user) + Words{"prlimit", "--nofile=1024", Program(), "mount", "-f", library, point} +
          Options(user) + extra,
      point);
  testbed::Eventually(
      [&] { return mount->daemon().Errors().find("is mounted") != std::string::npos; });
  return mount;
}

double Bench::NoteMemory(Mount& mount) {
  const double mib =
      static_cast<double>(testbed::ProcessFigure(mount.daemon().pid(), "status", "VmHWM")) / 1024;
  peak_mib_ = std::max(peak_mib_, mib);
  return mib;
}

double Bench::ReadThroughMount(const Sample& sample, const Words& extra, User user) {
  const std::unique_ptr<Mount> mount = MountLibrary(sample.library, extra, user);
  const double seconds = TimeRead(*mount / Sample::kName, sample.view_checksum, user);
  NoteMemory(*mount);
  return GbPerSecond(sample.view.size, seconds);
}

std::unique_ptr<Mount> Bench::MountGocryptfs(User user) {
  const std::string stored = Folder("gocryptfs", user);
  const std::string point = Folder("mount", user);
  const Words program = As(user) + Words{"gocryptfs", "-q", "-passfile", scratch_ / "password"};
  const Words command = program + Words{"-fg", "-nosyslog", stored, point};
  if (std::filesystem::is_empty(stored)) {
    testbed::WriteText(scratch_ / "password", "benchmark\n");
    MustRun(program + Words{"-init", "-scryptn", "10", stored});
    const Mount mount(command, point);
    MustRun(As(user) +
            Words{"dd", "bs=1M", "conv=fsync", "if=" + Twin(), "of=" + mount / Sample::kName});
  }
  return std::make_unique<Mount>(command, point);
}

double Bench::ReadThroughGocryptfs(User user) {
  return GbPerSecond(Picture().view.size, TimeRead(*MountGocryptfs(user) / Sample::kName,
                                                   Picture().view_checksum, user));
}

std::map<std::string, Measured> Bench::Medians(
    const std::map<std::string, std::function<double()>>& trials) const {
  std::map<std::string, std::vector<double>> results;
  for (int run = 0; run < runs_; ++run) {
    for (const auto& [name, trial] : trials) {
      WarmMemory(size_ + size_ / 4);
      results[name].push_back(trial());
    }
  }
  std::map<std::string, Measured> medians;
  for (const auto& [name, values] : results) medians[name] = Measured(values);
  return medians;
}

}  // namespace reelfs::bench
