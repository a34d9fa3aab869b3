#include "tests/testbed/scratch.h"

#include <fcntl.h>

#include <cstdlib>
#include <filesystem>

#include "core/base/error.h"
#include "core/io/output_file.h"

namespace reelfs::testbed {

Scratch::Scratch(const std::string& parent)
    : path_(std::filesystem::canonical(
                parent.empty() ? std::filesystem::temp_directory_path().native() : parent) /
            "reelfs-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr || chmod(path_.c_str(), 0755) != 0)
    FailSystem(path_, "create");
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Scratch::Folder(const std::string& name) const {
  std::filesystem::create_directories(*this / name);
  return *this / name;
}

Bytes ReadFile(const std::string& path) {
  const UniqueFd fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!fd) FailSystem(path, "open");
  Bytes bytes;
  Bytes piece(256 * kKiB);
  for (;;) {
    const ssize_t count = read(fd.get(), piece.data(), piece.size());
    if (count < 0) FailSystem(path, "read");
    if (count == 0) return bytes;
    Append(bytes, ByteView(piece).first(static_cast<size_t>(count)));
  }
}

std::string ReadText(const std::string& path) { return std::string(AsText(ReadFile(path))); }

void WriteFile(const std::string& path, ByteView bytes, unsigned mode) {
  std::filesystem::create_directories(std::filesystem::path(path).parent_path());
  const UniqueFd fd(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode));
  if (!fd) FailSystem(path, "create");
  WriteAll(fd.get(), bytes, path);
}

void WriteText(const std::string& path, std::string_view text, unsigned mode) {
  WriteFile(path, AsBytes(text), mode);
}

}  // namespace reelfs::testbed
