#include "cache/helper.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>

#include <csignal>

#include "core/base/error.h"
#include "core/io/child.h"

namespace reelfs::cache {

HelperProcess::HelperProcess(const std::string& folder, uint64_t max_size) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    FailSystem(folder, "start the cache helper");
  }
  socket_ = UniqueFd(ends[0]);
  const UniqueFd theirs(ends[1]);
  SetPatience(socket_.get(), kPatience);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, theirs.get(), kHelperSocket);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  std::array<std::string, 4> words = {"reelfs", std::string(kHelperCommand), folder,
                                      std::to_string(max_size)};
  std::array<char*, 5> arguments = {words[0].data(), words[1].data(), words[2].data(),
                                    words[3].data(), nullptr};
  const int result =
      posix_spawn(&pid_, "/proc/self/exe", &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (result != 0) {
    throw Error(Fault::kSystem, "cannot start the cache helper: " + ErrnoText(result), result);
  }
}

HelperProcess::~HelperProcess() {
  socket_ = UniqueFd();
  if (pid_ > 0) WaitForChild(pid_);
}

std::optional<Bytes> HelperProcess::Ask(Request request, ByteView key, ByteView value) {
  const std::array kind = {static_cast<uint8_t>(request)};
  errno = 0;
  if (SendMessage(socket_.get(), {kind, key, value})) {
    if (std::optional<Bytes> answer = ReceiveMessage(socket_.get())) return answer;
  }
  const bool hangs = errno == EAGAIN;
  // One that is already dying keeps the status it has.
  kill(pid_, SIGKILL);
  const int status = WaitForChild(std::exchange(pid_, -1));
  killed_ = !hangs && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
  return std::nullopt;
}

}  // namespace reelfs::cache
