// The essence of a Track File as ordinary files.
#pragma once

#include <map>
#include <memory>

#include "core/base/byte_reader.h"
#include "core/io/view.h"

namespace reelfs::essence {

// The values of one track's packets, or of one generic stream's.
struct Series {
  enum class Form : uint8_t { kOneFile, kNumbered, kNumberedEyes };

  Form form = Form::kOneFile;
  // A numbered file's name is the stem, six digits or more, "L" or "R" for an eye, and the
  // extension.
  std::string stem;
  std::string extension;
  Bytes prefix;                        // Before the values, such as a WAV header.
  uint64_t padding = 0;                // Zeros after them.
  std::vector<uint64_t> offsets;       // Of each value in the Track File's view.
  std::vector<uint64_t> starts = {0};  // The sizes of all values before each, and then of all.

  void Add(Range value) {
    offsets.push_back(value.begin);
    starts.push_back(starts.back() + value.size());
  }
};

// Constant once made, so safe from any thread.
class EssenceFiles {
 public:
  // Some values of a series. It points into the EssenceFiles.
  struct File {
    const Series* series = nullptr;
    Range values;

    uint64_t size() const;
  };

  // Walks the packets of a plaintext Track File, or of its skeleton. Interruptible. Throws Error.
  static EssenceFiles Scan(const View& track, uint64_t run_in);

  std::vector<std::string> Names() const;
  std::optional<File> Find(const std::string& name) const;

  uint64_t memory_size() const;
  Bytes Serialize() const;
  // Throws Malformed.
  static EssenceFiles Deserialize(ByteView record);

 private:
  explicit EssenceFiles(std::vector<Series> series);

  std::vector<Series> series_;
  std::map<std::string, size_t> single_;  // The series that are one file, by name.
};

}  // namespace reelfs::essence
