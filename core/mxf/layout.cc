#include "core/mxf/layout.h"

#include <cstring>

#include "core/mxf/klv.h"

namespace reelfs::mxf {

void CopyOverlap(ByteView bytes, uint64_t offset, Range part, MutableBytes out) {
  const Range common = Range{offset, offset + bytes.size()}.Within(part);
  if (common.empty()) return;
  std::memcpy(&out[common.begin - part.begin], &bytes[common.begin - offset], common.size());
}

void Layout::Generate(const Extent& extent, Range part, MutableBytes out) const {
  if (extent.kind == ExtentKind::kFill) {
    std::memset(out.data(), 0, out.size());
    CopyOverlap(FillHeader(fill_key(), extent.range.size()), extent.range.begin, part, out);
  } else {
    CopyOverlap(extent.generated, extent.range.begin, part, out);
  }
}

}  // namespace reelfs::mxf
