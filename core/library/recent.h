// Large results, kept in memory for the files that were used last.
#pragma once

#include "core/base/lru.h"
#include "core/io/source_file.h"

namespace reelfs {

// It holds one result for each path, so a file that keeps changing leaves nothing behind. `T` has a
// memory_size(). Safe from any thread.
template <typename T>
class Recent {
 public:
  explicit Recent(uint64_t bytes) : kept_(bytes) {}

  // Null unless it is of that state of the file.
  std::shared_ptr<const T> Get(const std::string& path, const FileIdentity& identity) {
    const std::shared_ptr<const Kept> kept = kept_.Get(path);
    return kept && kept->identity == identity ? kept->result : nullptr;
  }

  void Put(const std::string& path, const FileIdentity& identity,
           const std::shared_ptr<const T>& result) {
    kept_.Put(path, std::make_shared<const Kept>(Kept{identity, result}),
              result->memory_size() + 2 * path.size());
  }

 private:
  struct Kept {
    FileIdentity identity;
    std::shared_ptr<const T> result;
  };

  Lru<std::string, const Kept> kept_;
};

}  // namespace reelfs
