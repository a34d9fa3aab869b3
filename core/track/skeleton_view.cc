#include "core/track/skeleton_view.h"

#include "core/mxf/klv_reader.h"
#include "core/track/triplet.h"

namespace reelfs::track {
namespace {

Bytes HeaderOf(const mxf::Extent& extent, mxf::KlvReader& reader) {
  try {
    const TripletHead head = TripletHead::Read(reader.At(extent.source.begin), [&](Range range) {
      return reader.Peek(range.begin, range.size());
    });
    if (head.PlaintextSize() == extent.range.size() && mxf::BelongsInBody(head.source_key))
      return head.PlaintextHeader();
  } catch (const Malformed&) {
    // It keeps its place all the same.
  }
  const size_t length_size = extent.range.size() < 32 ? 1 : 9;
  return mxf::KlvHeader(kEncryptedTriplet, extent.range.size() - sizeof(Ul) - length_size,
                        length_size);
}

}  // namespace

void SkeletonView::Fill(uint64_t offset, MutableBytes out) const {
  const Range wanted{offset, offset + out.size()};
  mxf::KlvReader reader(*source_);
  while (offset < wanted.end) {
    for (const mxf::Extent& extent : layout_->Extents({offset, wanted.end})) {
      const Range part = extent.range.Within(wanted);
      const MutableBytes piece = out.subspan(part.begin - wanted.begin, part.size());
      if (extent.kind == mxf::ExtentKind::kCopied) {
        source_->ReadAt(extent.source.begin + (part.begin - extent.range.begin), piece);
      } else if (extent.kind == mxf::ExtentKind::kConverted) {
        std::fill(piece.begin(), piece.end(), 0);
        if (part.begin - extent.range.begin < mxf::KlvReader::kHeadBytes)
          mxf::CopyOverlap(HeaderOf(extent, reader), extent.range.begin, part, piece);
      } else {
        layout_->Generate(extent, part, piece);
      }
      offset = part.end;
    }
  }
}

}  // namespace reelfs::track
