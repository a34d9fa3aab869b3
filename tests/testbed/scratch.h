// A folder for one test or benchmark, and whole-file helpers. They throw Error(kSystem).
#pragma once

#include "core/base/bytes.h"

namespace reelfs::testbed {

// Removed, with all it holds, on destruction. Other users may enter it.
class Scratch {
 public:
  // Below `parent`, or the temporary folder.
  explicit Scratch(const std::string& parent = {});
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + "/" + name; }
  // Creates the folder and returns its path.
  std::string Folder(const std::string& name) const;

 private:
  std::string path_;
};

Bytes ReadFile(const std::string& path);
std::string ReadText(const std::string& path);
// These create the folders above `path`, and write over a file in place.
void WriteFile(const std::string& path, ByteView bytes, unsigned mode = 0644);
void WriteText(const std::string& path, std::string_view text, unsigned mode = 0644);

}  // namespace reelfs::testbed
