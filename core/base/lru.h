// A cache in memory that forgets what was used least recently.
#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

namespace reelfs {

// Safe from any thread. Values are shared, so one in use outlives its eviction, and they are
// released outside the lock, so a destructor may block.
template <typename Key, typename Value>
class Lru {
 public:
  // The newest value is kept even if it alone costs more than `capacity`.
  explicit Lru(uint64_t capacity) : capacity_(capacity) {}

  std::shared_ptr<Value> Get(const Key& key) {
    const std::lock_guard lock(mutex_);
    const auto found = index_.find(key);
    if (found == index_.end()) return nullptr;
    order_.splice(order_.begin(), order_, found->second);
    return found->second->value;
  }

  void Put(const Key& key, std::shared_ptr<Value> value, uint64_t cost = 1) {
    PutUnless(
        key, std::move(value), [](const auto&) { return false; }, cost);
  }

  // Keeps the value that is there if `will_do` says so. Returns whichever value stays.
  template <typename Predicate>
  std::shared_ptr<Value> PutUnless(const Key& key, std::shared_ptr<Value> value,
                                   const Predicate& will_do, uint64_t cost = 1) {
    std::list<Slot> evicted;
    const std::lock_guard lock(mutex_);
    if (const auto found = index_.find(key); found != index_.end()) {
      if (will_do(found->second->value)) return found->second->value;
      Evict(found->second, evicted);
    }
    order_.push_front({key, value, cost});
    index_[key] = order_.begin();
    cost_ += cost;
    while (cost_ > capacity_ && order_.size() > 1) Evict(std::prev(order_.end()), evicted);
    return value;
  }

 private:
  struct Slot {
    Key key;
    std::shared_ptr<Value> value;
    uint64_t cost;
  };
  using Position = typename std::list<Slot>::iterator;

  void Evict(Position slot, std::list<Slot>& evicted) {
    cost_ -= slot->cost;
    index_.erase(slot->key);
    evicted.splice(evicted.end(), order_, slot);
  }

  const uint64_t capacity_;
  std::mutex mutex_;
  uint64_t cost_ = 0;
  std::list<Slot> order_;
  std::map<Key, Position> index_;
};

}  // namespace reelfs
