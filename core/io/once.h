// A slow result that is computed once, however many ask for it.
#pragma once

#include <exception>
#include <optional>
#include <thread>

#include "core/base/error.h"
#include "core/io/interrupt.h"

namespace reelfs {

// Safe from any thread. The work runs on a thread of its own, so each caller can be interrupted
// at once without spoiling it for the rest. A failure goes to those waiting and is not kept.
//
// The destructor stops the work and waits for it: declare a Once after whatever the work uses.
template <typename T>
class Once {
 public:
  Once() = default;
  Once(const Once&) = delete;
  Once& operator=(const Once&) = delete;
  ~Once() {
    {
      const std::lock_guard lock(mutex_);
      give_up_at_ = Clock::time_point::min();
    }
    if (worker_.joinable()) worker_.join();
  }

  std::optional<T> Peek() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

  // Supplies the result from elsewhere, unless it is known already.
  void Set(T value) {
    const std::lock_guard lock(mutex_);
    if (!value_) value_ = std::move(value);
    changed_.notify_all();
  }

  // `compute` may outlive the call, so it must not refer to the caller's locals.
  T Get(const std::function<T()>& compute) {
    std::unique_lock lock(mutex_);
    const Waiter waiter(*this);
    while (!value_) {
      if (!running_) Start(compute);
      const uint64_t run = finished_;
      WaitUntil(changed_, lock, [&] { return value_ || finished_ != run; });
      if (!running_ && worker_.joinable()) worker_.join();
      if (!value_ && failure_) std::rethrow_exception(failure_);
    }
    return *value_;
  }

 private:
  using Clock = std::chrono::steady_clock;
  // Work goes on this long for nobody, so that a caller who retries after a signal gets ahead.
  static constexpr std::chrono::seconds kGrace{1};

  // Lives under the lock.
  class Waiter {
   public:
    explicit Waiter(Once& once) : once_(once) { ++once_.waiters_; }
    Waiter(const Waiter&) = delete;
    Waiter& operator=(const Waiter&) = delete;
    ~Waiter() {
      if (--once_.waiters_ == 0) once_.give_up_at_ = Clock::now() + kGrace;
    }

   private:
    Once& once_;
  };

  void Start(const std::function<T()>& compute) {
    if (worker_.joinable()) worker_.join();
    worker_ = std::thread([this, work = compute]() mutable { Run(std::move(work)); });
    running_ = true;
  }

  void Run(std::function<T()> compute) {
    const InterruptScope scope([this] {
      const std::lock_guard lock(mutex_);
      return waiters_ == 0 && Clock::now() > give_up_at_;
    });
    std::optional<T> value;
    std::exception_ptr failure;
    try {
      value = compute();
    } catch (const Interrupted&) {
      // A caller who came just as the work was given up starts it again.
    } catch (...) {
      failure = std::current_exception();
    }
    compute = nullptr;
    const std::lock_guard lock(mutex_);
    if (!value_) value_ = std::move(value);
    failure_ = std::move(failure);
    running_ = false;
    ++finished_;
    changed_.notify_all();
  }

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<T> value_;
  std::exception_ptr failure_;
  bool running_ = false;
  uint64_t finished_ = 0;
  size_t waiters_ = 0;
  Clock::time_point give_up_at_;
  std::thread worker_;
};

}  // namespace reelfs
