// How a rewritten MXF file is put together from its source.
#pragma once

#include "core/mxf/labels.h"

namespace reelfs::mxf {

enum class ExtentKind : uint8_t {
  kCopied,     // Bytes of the source.
  kGenerated,  // Bytes held in memory: packs, header metadata, index tables.
  kFill,       // One new fill packet.
  kConverted,  // One packet of the source in another form.
};

// A stretch of the output.
struct Extent {
  ExtentKind kind = ExtentKind::kCopied;
  Range range;
  Range source;        // For kCopied and kConverted.
  ByteView generated;  // For kGenerated. It lives as long as the layout.
  // For kConverted, where they are known: how many such packets come before it, and its edit unit.
  std::optional<uint64_t> ordinal;
  std::optional<uint64_t> edit_unit;
};

// Every method is safe from any thread.
class Layout {
 public:
  virtual ~Layout() = default;

  virtual uint64_t size() const = 0;
  virtual const Ul& fill_key() const = 0;

  // Whole extents in order, from the one that holds the first byte of `range`, which is within the
  // layout and not empty. There may be too few to cover it, but there is at least one.
  // Throws Error if the layout has to read the source and cannot.
  virtual std::vector<Extent> Extents(Range range) const = 0;

  // As View::Cut: ends a batch after a multiple of BatchPackets() converted packets if it can.
  virtual uint64_t Cut(uint64_t from, uint64_t limit) const = 0;

  // Writes the `part` of a kGenerated or kFill extent, given as offsets in the output.
  void Generate(const Extent& extent, Range part, MutableBytes out) const;

 protected:
  Layout() = default;
  Layout(const Layout&) = default;
  Layout& operator=(const Layout&) = default;
};

// Of the `bytes` that stand at `offset`, copies those that fall within `part` into `out`, which
// holds `part`.
void CopyOverlap(ByteView bytes, uint64_t offset, Range part, MutableBytes out);

}  // namespace reelfs::mxf
