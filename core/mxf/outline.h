// A file's partitions and edit units, from its Random Index Pack and index tables, with no scan.
#pragma once

#include <map>

#include "core/mxf/partition.h"

namespace reelfs::mxf {

// The partitions, each with the range of its body. Returns nothing unless the Random Index Pack, or
// the links from the footer, give a chain that holds together. Throws Error if a read fails.
std::optional<std::vector<Partition>> FindPartitions(const View& view, uint64_t run_in);

// The first and last partitions, without their bodies, and with no look at those between.
struct Ends {
  Partition header;
  std::optional<Partition> footer;  // Nothing if no link leads to one.
  std::vector<RipEntry> entries;    // Of the Random Index Pack, if there is one.
};
// Throws Error if a read fails, or if the header partition is damaged.
Ends FindEnds(const View& view, uint64_t run_in);

// Where the index tables say edit units start, as offsets in the file. They are not checked: an
// index may be wrong, or describe the inside of a clip. Constant, so safe from any thread.
class EditUnitStarts {
 public:
  struct Start {
    uint64_t offset = 0;
    uint64_t edit_unit = 0;
  };

  // Reads the index segments. Interruptible. Throws Error if a read fails.
  EditUnitStarts(const View& view, const std::vector<Partition>& partitions);

  // Each looks only within the body of partition `partition`, and `offset` is in that body.
  std::optional<Start> AtOrBefore(size_t partition, uint64_t offset) const;
  std::optional<Start> After(size_t partition, uint64_t offset, uint64_t nth = 1) const;

  // Whether the index also says where elements lie inside an edit unit.
  bool locates_elements() const { return locates_elements_; }

  uint64_t memory_size() const;

 private:
  struct Stream {
    std::vector<uint64_t> offsets;  // Sorted.
    uint64_t constant_size = 0;     // If it is not 0, units of that size follow the last offset.

    std::optional<uint64_t> UnitAtOrBefore(uint64_t offset) const;
    std::optional<uint64_t> OffsetOf(uint64_t unit) const;
  };
  struct Body {
    Range range;
    uint32_t body_sid = 0;
    uint64_t stream_offset = 0;
  };

  std::optional<Start> Find(size_t partition, uint64_t offset, uint64_t later) const;

  std::map<uint32_t, Stream> streams_;
  std::vector<Body> bodies_;
  bool locates_elements_ = false;
};

}  // namespace reelfs::mxf
