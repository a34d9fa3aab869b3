// Many small reads of a view for the price of a few large ones.
#pragma once

#include "core/io/buffer.h"
#include "core/io/view.h"

namespace reelfs {

// Holds one range of a view in memory. For one thread; the view must outlive it.
class Window {
 public:
  explicit Window(const View& view) : view_(view) {}

  const View& view() const { return view_; }
  bool Holds(Range range) const { return held_.Contains(range); }

  // Reads `range`, in place of what was held.
  void Load(Range range) {
    held_ = {};
    if (buffer_.size() < range.size()) buffer_ = Buffer(range.size());
    view_.ReadAt(range.begin, buffer_.bytes().first(range.size()));
    held_ = range;
  }

  // The bytes of `range`, valid until the next call. If they are not held, they are loaded along
  // with what follows, up to `ahead` bytes in all.
  ByteView Get(Range range, uint64_t ahead = 0) {
    if (range.empty()) return {};
    if (!Holds(range)) {
      Load({range.begin, std::max(range.end, std::min(range.begin + ahead, view_.size()))});
    }
    return buffer_.bytes().subspan(range.begin - held_.begin, range.size());
  }

 private:
  const View& view_;
  Buffer buffer_;
  Range held_;
};

}  // namespace reelfs
