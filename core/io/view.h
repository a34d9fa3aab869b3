// The idea that carries the program: anything readable is a size and a ReadAt.
#pragma once

#include <cstring>

#include "core/base/bytes.h"

namespace reelfs {

// Bytes that never change. Every method is safe from any thread.
class View {
 public:
  // How a bulk reader should go through the view.
  struct Pace {
    size_t threads = 1;
    uint64_t batch_bytes = 0;  // The most that a thread takes at once.
    // Whether reads must also keep near each other, since they share one head of a drive.
    bool in_order = false;
  };

  // Where the bytes from `offset` are to go.
  struct Piece {
    uint64_t offset = 0;
    MutableBytes out;

    Range range() const { return {offset, offset + out.size()}; }
  };

  View() = default;
  View(const View&) = delete;
  View& operator=(const View&) = delete;
  virtual ~View() = default;

  // The path that messages name.
  virtual const std::string& name() const = 0;
  virtual uint64_t size() const = 0;

  // Fills all of `out` from `offset`, or throws Error, after which `out` holds nothing usable.
  // A range that passes the end is damage: the length that asked for it came from the file.
  void ReadAt(uint64_t offset, MutableBytes out) const;
  Bytes Read(Range range) const;
  // As ReadAt for each, but as quick as one read of them all. They are within the view, in order,
  // and not empty.
  virtual void ReadPieces(std::span<const Piece> pieces) const;

  // Where a large read from `from` towards `limit`, in either direction, is best ended.
  // Never returns `from` unless `limit` equals it.
  virtual uint64_t Cut(uint64_t /*from*/, uint64_t limit) const { return limit; }

  // In order, records that overlap `range` and are known without the cost of reading. Some or all
  // may be left out.
  virtual std::vector<Range> KnownRecords(Range /*range*/) const { return {}; }

  // Says that `range` will be read soon. Does not wait.
  virtual void WillNeed(Range /*range*/) const {}
  // Says that `range`, which has just been looked at, will be read again much later.
  virtual void WillReread(Range /*range*/) const {}
  virtual Pace pace() const;

 private:
  // The range is within the view and not empty.
  virtual void Fill(uint64_t offset, MutableBytes out) const = 0;
  void CheckRange(uint64_t offset, uint64_t length) const;
};

class MemoryView final : public View {
 public:
  MemoryView(std::string name, Bytes bytes) : name_(std::move(name)), bytes_(std::move(bytes)) {}

  const std::string& name() const override { return name_; }
  uint64_t size() const override { return bytes_.size(); }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override {
    std::memcpy(out.data(), &bytes_[offset], out.size());
  }

  const std::string name_;
  const Bytes bytes_;
};

}  // namespace reelfs
