// Which nodes may have plaintext in the kernel's page cache, and when it has to go.
#pragma once

#include <cstdint>
#include <mutex>
#include <set>
#include <utility>

namespace reelfs::fs {

// When any key is withdrawn, the pages of every decrypted file go. That is rare, and working out
// which files it opened would mean reading the source, which may be stalled. Safe from any thread.
class PlaintextPages {
 public:
  void Opened(uint64_t node) {
    const std::lock_guard lock(mutex_);
    cached_.insert(node);
  }

  void Forget(uint64_t node) {
    const std::lock_guard lock(mutex_);
    cached_.erase(node);
  }

  void DropSoon(uint64_t node) {
    const std::lock_guard lock(mutex_);
    due_.insert(node);
  }

  // The nodes whose pages are to be dropped now. `withdrawals` is the key store's count.
  std::set<uint64_t> TakeDue(uint64_t withdrawals) {
    const std::lock_guard lock(mutex_);
    if (std::exchange(withdrawals_, withdrawals) != withdrawals)
      due_.insert(cached_.begin(), cached_.end());
    return std::exchange(due_, {});
  }

 private:
  std::mutex mutex_;
  std::set<uint64_t> cached_;
  std::set<uint64_t> due_;
  uint64_t withdrawals_ = 0;
};

}  // namespace reelfs::fs
