// The program as the system runs it: from fstab, as a service, and for an ordinary user.
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <csignal>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "tests/support/workspace.h"

namespace reelfs::test {
namespace {

// The tests have a mount namespace of their own, so this shows nowhere else.
class Overlay {
 public:
  Overlay(const std::string& from, std::string onto) : onto_(std::move(onto)) {
    EXPECT_EQ(mount(from.c_str(), onto_.c_str(), nullptr, MS_BIND, nullptr), 0) << onto_;
  }
  Overlay(const Overlay&) = delete;
  Overlay& operator=(const Overlay&) = delete;
  ~Overlay() { umount2(onto_.c_str(), MNT_DETACH); }

 private:
  const std::string onto_;
};

class Installed : public Workspace {
 protected:
  void SetUp() override {
    REELFS_NEED(LacksMounts());
    REELFS_NEED(LacksRoot());
    std::filesystem::copy_file(Program(), scratch_.Folder("bin") + "/reelfs");
    bin_.emplace(scratch_ / "bin", "/usr/local/bin");
  }

  void GiveAway() { MustRun({"chown", "-R", std::to_string(testbed::kNobody), scratch_.path()}); }
  Words MountAsUser(const std::string& point) const {
    return testbed::AsUser(testbed::kNobody) +
           Words{"/usr/local/bin/reelfs", "mount", "-f", source_, point} + Options();
  }

  const TrackImage twin_ = Add("reel.mxf", SmallTrack());
  const std::string point_ = scratch_.Folder("clear");
  std::optional<Overlay> bin_;
};

TEST_F(Installed, AnOrdinaryUserMountsAndPlays) {
  REELFS_NEED(LacksProgram("ffmpeg"));
  MustRun({"ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=d=1", "-f", "mxf",
           scratch_ / "a.mxf"});
  MustRun({Program(), "encrypt", scratch_ / "a.mxf", Source("a.mxf"), "--keys", keys_});
  GiveAway();
  const Mount mount(MountAsUser(point_), point_);
  const auto play = [](const std::string& path) {
    return MustRun(testbed::AsUser(testbed::kNobody) +
                   Words{"ffmpeg", "-v", "error", "-i", path, "-f", "md5", "-"});
  };
  EXPECT_EQ(play(mount / "a.mxf"), play(scratch_ / "a.mxf"));
}

TEST_F(Installed, AnFstabLineMountsAndShowsItsSource) {
  WriteText(scratch_ / "fstab", fmt::format("{} {} fuse.reelfs "
                                            "rw,relatime,nofail,_netdev,noauto,x-systemd.automount,"
                                            "x-systemd.idle-timeout=60,keys={},cache_dir={} 0 0\n",
                                            source_, point_, keys_, cache_));
  const Outcome mounted = testbed::Run({"mount", "--fstab", scratch_ / "fstab", point_});
  ASSERT_TRUE(testbed::IsMounted(point_)) << mounted.err;
  EXPECT_EQ(mounted.status, 0);
  EXPECT_TRUE(SameBytes(ReadFile(point_ + "/reel.mxf"), twin_.bytes));
  EXPECT_TRUE(Mentions(MustRun({"findmnt", "-rno", "SOURCE,FSTYPE,OPTIONS", point_}),
                       {source_ + " fuse.reelfs ro,"}));
  EXPECT_TRUE(Mentions(MustRun({"df", point_}), {source_}));
  EXPECT_TRUE(Eventually([&] { return testbed::Run({"umount", point_}).status == 0; }));
}

TEST_F(Installed, TheUnitVerifiesAndItsCommandTakesCredentialsAndReportsReadiness) {
  REELFS_NEED(LacksProgram("systemd-analyze"));
  const std::string unit = ReadText(SourcePath("packaging/reelfs@.service"));
  WriteText(scratch_ / "units/reelfs@.service", unit);
  const Outcome verified = testbed::Run(
      {"systemd-analyze", "verify", "--man=no", scratch_ / "units/reelfs@films.service"});
  EXPECT_EQ(verified.status, 0);
  EXPECT_FALSE(Mentions(verified.err, {"reelfs"})) << verified.err;

  // Do as systemd would.
  WriteText(scratch_ / "credentials/keys", ReadText(keys_), 0400);
  const UniqueFd manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  sockaddr_un address{AF_UNIX, {}};
  (scratch_ / "notify").copy(address.sun_path, sizeof address.sun_path - 1);
  ASSERT_EQ(bind(manager.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  const std::map<std::string_view, std::string> values = {{"reelfs", "/usr/local/bin/reelfs"},
                                                          {"%d", scratch_ / "credentials"},
                                                          {"%C/reelfs/%i", cache_},
                                                          {"$OPTIONS", "--allow-other"},
                                                          {"${SOURCE}", source_},
                                                          {"${MOUNTPOINT}", point_}};
  Words command = {"sh", "-c",  R"sh(JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2) exec "$@")sh",
                   "-",  "env", "NOTIFY_SOCKET=" + scratch_ / "notify"};
  const std::string_view line =
      Split(std::string_view(unit).substr(unit.find("ExecStart=") + 10), "\n")[0];
  for (const std::string_view word : Split(line, " "))
    command.push_back(values.contains(word) ? values.at(word) : std::string(word));
  Mount mount(command, point_);
  std::array<char, 64> message{};
  ASSERT_TRUE(
      Eventually([&] { return recv(manager.get(), message.data(), message.size() - 1, 0) > 0; }));
  EXPECT_STREQ(message.data(), "READY=1");
  EXPECT_EQ(mount.daemon().Errors(), fmt::format("<6>{} is mounted at {}\n", source_, point_));
  EXPECT_TRUE(SameBytes(ReadFile(mount / "reel.mxf"), twin_.bytes));
  mount.daemon().Signal(SIGTERM);
  EXPECT_EQ(mount.daemon().Wait().status, 0);
  EXPECT_FALSE(testbed::IsMounted(point_));
}

TEST_F(Installed, TheUnitClearsADeadMountOfReelfsAndNothingElse) {
  const std::string unit = ReadText(SourcePath("packaging/reelfs@.service"));
  const std::string line(
      Split(std::string_view(unit).substr(unit.find("ExecStopPost=-") + 14), "\n")[0]);
  const auto stop = [&] {
    testbed::Run({"env", "PATH=/usr/local/bin:/usr/bin", "MOUNTPOINT=" + point_, "sh", "-c", line});
  };
  {
    const Overlay other(source_, point_);
    stop();
    EXPECT_TRUE(Mentions(Reelfs({"unmount", point_}).err, {"left alone"}));
    EXPECT_TRUE(testbed::IsMounted(point_));
  }
  Mount mount(Words{Program(), "mount", "-f", source_, point_} + Options(), point_);
  stop();
  EXPECT_TRUE(testbed::IsMounted(point_));
  mount.daemon().Signal(SIGKILL);
  mount.daemon().Wait();
  stop();
  EXPECT_FALSE(testbed::IsMounted(point_));
}

TEST_F(Installed, UnmountWorksForRootAndUsersAndNamesWhoIsInTheWay) {
  GiveAway();
  for (const Words& who : {Words(), testbed::AsUser(testbed::kNobody)}) {
    const Words program = who + Words{"/usr/local/bin/reelfs"};
    const Words start = program + Words{"mount", "-f", source_, point_, "--no-cache"};
    const Words unmount = program + Words{"unmount", point_ + "/"};
    for (const bool dead : {false, true}) {
      Mount mount(start, point_);
      Process user(who + Words{"sh", "-c", "cd \"$0\" && echo in >&2 && exec sleep 300", point_});
      ASSERT_TRUE(Eventually([&] { return !user.Errors().empty(); }));
      const Outcome busy = testbed::Run(unmount);
      EXPECT_EQ(busy.status, 1);
      EXPECT_TRUE(Mentions(busy.err, {"in use by", fmt::format("sleep ({})", user.pid())}));
      Process& victim = dead ? mount.daemon() : user;
      victim.Signal(SIGKILL);
      victim.Wait();
      EXPECT_EQ(testbed::Run(unmount).status, 0);
      EXPECT_FALSE(testbed::IsMounted(point_));
    }
    EXPECT_TRUE(Mentions(testbed::Run(unmount).err, {"nothing is mounted"}));
  }
}

TEST_F(Installed, EachLackOfPermissionGetsItsRemedy) {
  GiveAway();
  const auto complaint = [&](const std::string& point, const Words& extra = {}) {
    const Outcome outcome = Process(MountAsUser(point) + extra).Wait(std::chrono::seconds(20));
    EXPECT_EQ(outcome.status, 1);
    return outcome.err;
  };
  EXPECT_TRUE(Mentions(complaint(scratch_.Folder("roots")), {"choose one of your own"}));
  WriteText(scratch_ / "fuse.conf", "#user_allow_other\n", 0644);
  const Overlay configuration(scratch_ / "fuse.conf", "/etc/fuse.conf");
  EXPECT_TRUE(Mentions(complaint(point_, {"--allow-other"}),
                       {"/etc/fuse.conf", "add the line `user_allow_other`"}));
  WriteText(scratch_ / "fuse.conf", "user_allow_other # for reelfs\n", 0644);
  {
    const Mount shared(MountAsUser(point_) + Words{"--allow-other"}, point_);
    EXPECT_TRUE(SameBytes(ReadFile(shared / "reel.mxf"), twin_.bytes));
  }
  WriteText(scratch_ / "dev/null", "", 0666);
  WriteText(scratch_ / "dev/fuse", "", 0600);
  const Overlay devices(scratch_ / "dev", "/dev");
  EXPECT_TRUE(Mentions(complaint(point_), {"/dev/fuse", "chmod 666"}));
  std::filesystem::remove(scratch_ / "dev/fuse");
  EXPECT_TRUE(Mentions(complaint(point_), {"/dev/fuse", "modprobe fuse", "reelfs export"}));
}

TEST_F(Installed, StatusTellsWhatIsOpenReadFailedAndLacking) {
  TrackSpec bad = SmallTrack(3);
  bad.seed = 2;
  bad.mic = TrackSpec::Mic::kWrong;
  Add("bad.mxf", bad);
  TrackSpec locked = SmallTrack();
  locked.seed = 3;
  Add("locked.mxf", locked, false);
  MustRun(Words{Program(), "index", Source("reel.mxf")} + CacheOption());
  const auto mount = MountLibrary({"--mic", "warn", "--allow-other", "--direct-io"});
  const auto status = [&] {
    return nlohmann::json::parse(MustRun({Program(), "status", mount->point(), "--json"}));
  };
  EXPECT_EQ(status()["bytes_read"], 0);
  const UniqueFd held(open((*mount / "reel.mxf").c_str(), O_RDONLY | O_CLOEXEC));
  const size_t size = ReadFile(*mount / "bad.mxf").size() + ReadFile(*mount / "bad.mxf").size();
  EXPECT_EQ(OpenErrno(*mount / "locked.mxf"), ENOKEY);
  EXPECT_TRUE(Eventually([&] { return status()["open_count"] == 1; }));
  const nlohmann::json now = status();
  EXPECT_EQ(now["source"], source_);
  EXPECT_EQ(now["open"][0]["path"], "reel.mxf");
  EXPECT_EQ(now["bytes_read"], size);
  EXPECT_GT(now["bytes_per_second"], 0);
  EXPECT_GT(now["cache_hits"], 0);
  EXPECT_EQ(now["mic_failures"], 3);
  EXPECT_TRUE(Mentions(MustRun({Program(), "status", mount->point()}),
                       {"MIC failures: 3", "locked.mxf  (no-key: " + ToUrn(locked.key_id())}));
  AddKey(locked.KeyLine());
  EXPECT_TRUE(Eventually([&] { return status()["lacking_keys_count"] == 0; }));

  EXPECT_TRUE(Mentions(testbed::Run(testbed::AsUser(testbed::kNobody) +
                                    Words{"/usr/local/bin/reelfs", "status", mount->point()})
                           .err,
                       {"only the user who mounted"}));
  EXPECT_TRUE(Mentions(Reelfs({"status", source_}).err, {"not a reelfs mount point"}));
}

}  // namespace
}  // namespace reelfs::test
