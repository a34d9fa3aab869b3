#include "core/io/source_file.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <sys/statfs.h>
#include <sys/syscall.h>

#include <cerrno>
#include <chrono>
#include <thread>

#include "core/base/error.h"
#include "core/crypto/digest.h"

namespace reelfs {
namespace {

int64_t Nanoseconds(const timespec& time) {
  // Wraps for dates centuries away, which only have to compare.
  return static_cast<int64_t>(static_cast<uint64_t>(time.tv_sec) * 1'000'000'000 +
                              static_cast<uint64_t>(time.tv_nsec));
}

int OpenOnce(const std::string& path, int flags, bool canonical) {
  if (canonical) {
    open_how how{};
    how.flags = static_cast<unsigned>(flags);
    how.resolve = RESOLVE_NO_SYMLINKS;
    const auto fd =
        static_cast<int>(syscall(SYS_openat2, AT_FDCWD, path.c_str(), &how, sizeof how));
    // Kernels before 5.6 lack the call, and some containers forbid it.
    if (fd >= 0 || (errno != ENOSYS && errno != EPERM)) return fd;
    flags |= O_NOFOLLOW;
  }
  return open(path.c_str(), flags);
}

bool HasStableInodes(int fd) {
  constexpr int64_t kZfsMagic = 0x2fc12fc1;
  constexpr std::array<int64_t, 6> kTypes = {EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC, BTRFS_SUPER_MAGIC,
                                             F2FS_SUPER_MAGIC, TMPFS_MAGIC,     kZfsMagic};
  struct statfs status {};
  return fstatfs(fd, &status) == 0 &&
         std::find(kTypes.begin(), kTypes.end(), status.f_type) != kTypes.end();
}

}  // namespace

FileIdentity FileIdentity::Of(const struct stat& status) {
  return {status.st_dev, status.st_ino, static_cast<uint64_t>(status.st_size),
          Nanoseconds(status.st_mtim), Nanoseconds(status.st_ctim)};
}

Bytes FileIdentity::Serialize() const {
  Bytes bytes;
  bytes.reserve(sizeof *this);
  for (const uint64_t field :
       {device, inode, size, static_cast<uint64_t>(modified_ns), static_cast<uint64_t>(changed_ns)})
    AppendBigEndian(bytes, field, 8);
  return bytes;
}

UniqueFd OpenQuietly(const std::string& path, int flags, bool canonical) {
  flags |= O_CLOEXEC;
  if ((flags & O_PATH) != 0) return UniqueFd(OpenOnce(path, flags, canonical));
  flags |= O_NONBLOCK | O_NOCTTY;
  const int fd = OpenOnce(path, flags | O_NOATIME, canonical);
  // O_NOATIME is for the file's owner only.
  return UniqueFd(fd < 0 && errno == EPERM ? OpenOnce(path, flags, canonical) : fd);
}

void OutwaitTimestampTick(const FileIdentity& identity) {
  const int64_t changed_ns = identity.changed_ns;
  constexpr int64_t kTickNs = 11'000'000;
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  if (const int64_t now_ns = Nanoseconds(now);
      changed_ns <= now_ns && changed_ns > now_ns - kTickNs) {
    std::this_thread::sleep_for(std::chrono::nanoseconds(changed_ns + kTickNs - now_ns));
  }
}

SourceFile::SourceFile(std::string name, const std::string& canonical_path)
    : name_(std::move(name)), fd_(OpenQuietly(canonical_path, O_RDONLY, true)) {
  struct stat status {};
  if (!fd_ || fstat(fd_.get(), &status) != 0) FailSystem(name_, "open");
  if (!S_ISREG(status.st_mode)) {
    throw Error(Fault::kSystem, name_ + ": not a regular file",
                S_ISDIR(status.st_mode) ? EISDIR : EINVAL);
  }
  identity_ = FileIdentity::Of(status);
  mode_ = status.st_mode;
  OutwaitTimestampTick(identity_);
}

std::shared_ptr<SourceFile> SourceFile::Open(const std::string& path) {
  return std::make_shared<SourceFile>(path, CanonicalPath(path));
}

void SourceFile::Fill(uint64_t offset, MutableBytes out) const {
  while (!out.empty()) {
    const ssize_t count = pread(fd_.get(), out.data(), out.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) FailSystem(name_, fmt::format("read at offset {}", offset));
    if (count == 0) break;
    offset += static_cast<uint64_t>(count);
    out = out.subspan(static_cast<size_t>(count));
  }
  // After the read: a writer sets the times before it changes the bytes.
  struct stat status {};
  if (fstat(fd_.get(), &status) != 0) FailSystem(name_, "read");
  if (FileIdentity::Of(status) != identity_) {
    Fail(Fault::kChanged, "{}: changed while it was being read; open it again", name_);
  }
  if (!out.empty()) {
    throw Error(Fault::kSystem,
                fmt::format("{}: the storage gave no bytes at offset {} of {}; check it and retry",
                            name_, offset, size()),
                EIO);
  }
}

void SourceFile::WillNeed(Range range) const {
  // The kernel cuts each request down to its read-ahead size, which may be as little as this.
  constexpr uint64_t kStep = 128 * kKiB;
  for (uint64_t at = range.begin; at < range.end; at += kStep) {
    posix_fadvise(fd_.get(), static_cast<off_t>(at),
                  static_cast<off_t>(std::min(kStep, range.end - at)), POSIX_FADV_WILLNEED);
  }
}

void SourceFile::ExpectRandomAccess() const { posix_fadvise(fd_.get(), 0, 0, POSIX_FADV_RANDOM); }

Bytes SourceFile::Stamp() const {
  Bytes stamp;
  AppendBigEndian(stamp, size(), 8);
  AppendBigEndian(stamp, static_cast<uint64_t>(identity_.modified_ns), 8);
  AppendBigEndian(stamp, static_cast<uint64_t>(identity_.changed_ns), 8);
  AppendBigEndian(stamp, HasStableInodes(fd_.get()) ? identity_.inode : 0, 8);
  // The start of an MXF file holds IDs that are new each time one is written.
  crypto::Digest sample(crypto::Algorithm::kSha256);
  sample.Update(Read({0, std::min(size(), 32 * kKiB)}));
  sample.Update(Read({size() - std::min(size(), 4 * kKiB), size()}));
  Append(stamp, sample.Finish());
  return stamp;
}

}  // namespace reelfs
