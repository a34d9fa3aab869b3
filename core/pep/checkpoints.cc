#include "core/pep/checkpoints.h"

namespace reelfs::pep {

// The spacing grows with the stream, so that their memory does not.
Checkpoints::Checkpoints(uint64_t stream_size, Sink keep)
    : spacing_(std::max(256 * kKiB, stream_size >> 16)),
      count_(stream_size / spacing_ + 2),
      keep_(std::move(keep)),
      known_(1) {}

Checkpoints::Checkpoints(uint64_t stream_size, ByteView record) : Checkpoints(stream_size, Sink()) {
  known_.clear();
  for (ByteReader reader(record); !reader.done();) {
    known_.push_back(Checkpoint::Deserialize(reader));
    if (known_.back().offset > (known_.size() - 1) * spacing_)
      throw Malformed("a checkpoint is out of place");
  }
  if (known_.size() != count_) throw Malformed("checkpoints are missing");
}

Checkpoint Checkpoints::Before(const View& stream, uint64_t offset) {
  const size_t wanted = std::min(offset / spacing_, count_ - 1);
  {
    const std::lock_guard lock(mutex_);
    if (wanted < known_.size()) return known_[wanted];
  }
  // Whoever has the gate is the only writer, and so may read without the lock.
  const Gate::Place only_one(extending_);
  TsWalker walker(stream, known_.back());
  // A reader who comes this close to the end has paid for the scan, which is then worth keeping.
  const size_t goal = count_ - wanted <= 256 ? count_ : wanted + 1;
  while (known_.size() < goal) {
    const uint64_t until = known_.size() * spacing_;
    while (walker.Next(until)) {
    }
    {
      const std::lock_guard lock(mutex_);
      known_.push_back(walker.checkpoint());
    }
    if (known_.size() < count_) continue;
    Bytes record;
    for (const Checkpoint& checkpoint : known_) checkpoint.Serialize(record);
    keep_(record);
  }
  return known_[wanted];
}

}  // namespace reelfs::pep
