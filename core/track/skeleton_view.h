// A view's packets without their plaintext.
#pragma once

#include <memory>

#include "core/io/view.h"
#include "core/mxf/layout.h"

namespace reelfs::track {

// The same as the TrackView of that layout, but with zeros for the value of each triplet, so it
// needs no key and checks no MIC. A triplet whose head is damaged keeps the triplet key.
class SkeletonView final : public View {
 public:
  SkeletonView(std::shared_ptr<const View> source, std::shared_ptr<const mxf::Layout> layout)
      : source_(std::move(source)), layout_(std::move(layout)) {}

  const std::string& name() const override { return source_->name(); }
  uint64_t size() const override { return layout_->size(); }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override;

  const std::shared_ptr<const View> source_;
  const std::shared_ptr<const mxf::Layout> layout_;
};

}  // namespace reelfs::track
