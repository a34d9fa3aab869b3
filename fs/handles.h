// What is open, by the number that the kernel hands back.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

namespace reelfs::fs {

// Safe from any thread. What the kernel never releases, as at a forced unmount, goes with it.
template <typename T>
class Handles {
 public:
  uint64_t Add(std::shared_ptr<T> open) {
    const std::lock_guard lock(mutex_);
    open_.emplace(next_, std::move(open));
    return next_++;
  }

  std::shared_ptr<T> Get(uint64_t handle) const {
    const std::lock_guard lock(mutex_);
    return open_.at(handle);
  }

  void Remove(uint64_t handle) {
    typename Map::node_type closed;  // Destroyed after the lock is let go.
    const std::lock_guard lock(mutex_);
    closed = open_.extract(handle);
  }

  std::vector<std::shared_ptr<T>> All() const {
    const std::lock_guard lock(mutex_);
    std::vector<std::shared_ptr<T>> all;
    all.reserve(open_.size());
    for (const auto& entry : open_) all.push_back(entry.second);
    return all;
  }

 private:
  using Map = std::map<uint64_t, std::shared_ptr<T>>;

  mutable std::mutex mutex_;
  Map open_;
  uint64_t next_ = 1;
};

}  // namespace reelfs::fs
