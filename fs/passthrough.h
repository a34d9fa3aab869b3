// Letting the kernel read a stored file directly, without a request for each read (Linux 6.9).
#pragma once

#include <map>
#include <mutex>

#include "core/library/entry.h"

namespace reelfs::fs {

// The kernel wants all handles on a node to share one backing file, or all to have none. This
// keeps the first choice until the last handle is closed. Safe from any thread.
class BackingFiles {
 public:
  // Counts a handle on `node`, and returns the kernel's ID of its backing file. That is 0 if its
  // reads must come to us. `device` is the session's descriptor.
  int32_t Open(int device, uint64_t node, const Entry& entry);
  // Undoes an Open. It does nothing for a node that has had none.
  void Close(int device, uint64_t node);

 private:
  struct Use {
    int32_t id = 0;
    size_t handles = 0;
  };

  std::mutex mutex_;
  std::map<uint64_t, Use> uses_;
};

}  // namespace reelfs::fs
