#include "fs/activity.h"

#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "core/library/attributes.h"

namespace reelfs::fs {
namespace {

using Json = nlohmann::ordered_json;

// Counts all that is added, and lists as much as its share of the attribute holds.
struct Listing {
  void Add(Json entry) {
    ++count;
    size += entry.dump().size() + 1;
    if (size < kMaxActivitySize / 3) entries.push_back(std::move(entry));
  }

  Json entries = Json::array();
  uint64_t count = 0;
  size_t size = 0;
};

Listing FilesLackingKeys(Library& library, const std::vector<std::string>& paths) {
  Listing lacking;
  for (const std::string& path : paths) {
    ThrowIfInterrupted();
    try {
      const std::shared_ptr<Item> item = library.Find(path, Library::Stage::kRecognised).item;
      const Status status = item ? StatusOf(*item) : Status();
      if (!status.error || !status.error->IsKeyProblem()) continue;
      lacking.Add({{"path", ValidUtf8(path)},
                   {"status", status.name},
                   {"key_ids", item->ReadIds().key_ids}});
    } catch (const Error&) {
      // A file that has gone, or cannot be read, lacks more than a key.
    }
  }
  return lacking;
}

}  // namespace

void Activity::Sample() {
  const std::lock_guard lock(mutex_);
  samples_.emplace_back(Clock::now(), bytes_read_);
  while (samples_.back().first - samples_.front().first > std::chrono::seconds(5))
    samples_.pop_front();
}

uint64_t Activity::BytesPerSecond() {
  const std::lock_guard lock(mutex_);
  const std::chrono::duration<double> span = Clock::now() - samples_.front().first;
  return static_cast<uint64_t>(static_cast<double>(bytes_read_ - samples_.front().second) /
                               std::max(span.count(), 0.001));
}

std::string Activity::Report(Library& library, const std::vector<OpenFile>& open,
                             const std::vector<std::string>& known) {
  const Counters& counters = library.services().counters;
  Json report = {{"source", ValidUtf8(library.root())},
                 {"pid", getpid()},
                 {"uptime_seconds",
                  std::chrono::duration_cast<std::chrono::seconds>(Clock::now() - start_).count()},
                 {"bytes_read", bytes_read_.load()},
                 {"bytes_per_second", BytesPerSecond()},
                 {"cache_hits", counters.cache_hits.load()},
                 {"cache_misses", counters.cache_misses.load()},
                 {"scans", counters.scans.load()},
                 {"files_hashed", counters.files_hashed.load()},
                 {"mic_failures", counters.mic_failures.load()}};
  Listing files;
  for (const OpenFile& file : open)
    files.Add({{"path", ValidUtf8(file.path)}, {"bytes_read", file.bytes_read}});
  const Listing lacking = FilesLackingKeys(library, known);
  report.update({{"open_count", files.count},
                 {"open", files.entries},
                 {"lacking_keys_count", lacking.count},
                 {"lacking_keys", lacking.entries}});
  return report.dump();
}

}  // namespace reelfs::fs
