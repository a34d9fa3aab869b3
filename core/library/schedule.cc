#include "core/library/schedule.h"

#include <deque>
#include <map>
#include <utility>

#include "core/io/interrupt.h"

namespace reelfs {
namespace {

// Safe from any thread.
class Scheduler {
 public:
  Scheduler(const std::vector<FileTask>& tasks, size_t jobs) : tasks_(tasks), jobs_(jobs) {
    for (size_t i = 0; i < tasks.size(); ++i) queues_[DriveOf(i)].waiting.push_back(i);
  }

  size_t threads() const {
    return std::min(tasks_.size(), jobs_ > 0 ? jobs_ : queues_.size() * width_);
  }

  // Waits for a task that may start. Nothing if all have started.
  std::optional<size_t> Take() {
    std::unique_lock lock(mutex_);
    std::optional<size_t> task;
    WaitUntil(changed_, lock, [&] {
      for (auto& [drive, queue] : queues_) {
        if (queue.waiting.empty() || !HasRoom(drive, queue)) continue;
        task = queue.waiting.front();
        queue.waiting.pop_front();
        queue.next_in_memory.reset();
        ++queue.running;
        ++started_;
        return true;
      }
      return started_ == tasks_.size();
    });
    return task;
  }

  void Finish(size_t task) {
    const std::lock_guard lock(mutex_);
    --queues_[DriveOf(task)].running;
    changed_.notify_all();
  }

 private:
  struct Queue {
    std::deque<size_t> waiting;
    size_t running = 0;
    std::optional<bool> next_in_memory;
  };

  // Null if the drive does not matter.
  Drive* DriveOf(size_t task) const {
    const StoredFile& file = tasks_[task].file;
    return jobs_ > 0 || file.path.empty() ? nullptr : &Drive::Of(file.identity.device);
  }

  bool HasRoom(Drive* drive, Queue& queue) const {
    if (drive == nullptr || queue.running == 0) return true;
    if (queue.running >= width_) return false;
    if (drive->likes_parallel_reads()) return true;
    try {
      if (!queue.next_in_memory)
        queue.next_in_memory = tasks_[queue.waiting.front()].file.Open()->IsInMemory();
    } catch (const Error&) {
      queue.next_in_memory = false;  // Its task will meet the same error, and report it.
    }
    return *queue.next_in_memory;
  }

  const std::vector<FileTask>& tasks_;
  const size_t jobs_;
  // Each file is itself worked on by several threads, so a few keep the processors busy.
  const size_t width_ = std::clamp<size_t>(WorkerCount(), 2, 3);
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<Drive*, Queue> queues_;
  size_t started_ = 0;
};

}  // namespace

void AnnounceTasks(std::initializer_list<const std::vector<FileTask>*> lists,
                   const Observer& observer) {
  uint64_t files = 0;
  uint64_t bytes = 0;
  for (const std::vector<FileTask>* const tasks : lists) {
    files += tasks->size();
    for (const FileTask& task : *tasks) bytes += task.file.identity.size;
  }
  observer.planned(files, bytes);
}

void RunTasks(const std::vector<FileTask>& tasks, size_t jobs, const Observer& observer) {
  Scheduler scheduler(tasks, jobs);
  std::mutex reporting;
  std::map<size_t, std::function<void()>> reports;
  size_t reported = 0;
  RunOnThreads(scheduler.threads(), [&] {
    while (const std::optional<size_t> i = scheduler.Take()) {
      ThrowIfInterrupted();
      const FileTask& task = tasks[*i];
      std::function<void()> report;
      bool left = false;
      const LeaveDrive leave = [&] {
        if (!std::exchange(left, true)) scheduler.Finish(*i);
      };
      try {
        report = task.run(leave);
      } catch (const Error& error) {
        report = [&observer, &task, error] { observer.failed(task.file.name, error); };
      }
      leave();
      observer.advanced(task.file.identity.size);
      const std::lock_guard lock(reporting);
      reports[*i] = std::move(report);
      for (; reports.contains(reported); reports.erase(reported++)) {
        if (reports[reported]) reports[reported]();
      }
    }
  });
}

}  // namespace reelfs
