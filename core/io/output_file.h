// A new file that appears whole or not at all.
#pragma once

#include <sys/stat.h>

#include "core/base/bytes.h"
#include "core/io/unique_fd.h"

namespace reelfs {

// The file has no name until Commit, so even a killed process leaves nothing behind. Where the
// filesystem cannot do that, it has a hidden name beside `path`, which the destructor removes.
// For one thread at a time. Throws kSystem.
class OutputFile {
 public:
  // Without `overwrite`, an existing `path` is refused, both now and at Commit.
  OutputFile(std::string path, bool overwrite, mode_t mode = 0666);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void Write(ByteView bytes);
  void SetModified(const timespec& time);
  // Puts the bytes on disk, then gives them their name.
  void Commit();

  // Throws the refusal that the constructor would.
  static void CheckAbsent(const std::string& path);

 private:
  const std::string path_;
  const bool overwrite_;
  std::string hidden_path_;
  UniqueFd fd_;
  uint64_t written_ = 0;
};

// Writes all of `bytes` to `fd`. Throws kSystem, naming `path`.
void WriteAll(int fd, ByteView bytes, const std::string& path);

}  // namespace reelfs
