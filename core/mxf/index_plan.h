// Deciding, for each stream, whether its index table is copied, moved or made anew.
#pragma once

#include <set>

#include "core/mxf/file_package.h"
#include "core/mxf/index_segment.h"
#include "core/mxf/placement.h"

namespace reelfs::mxf {

class IndexPlan {
 public:
  struct Segment {
    size_t partition = 0;
    Klv klv;
    Range fill;                          // What follows it in the source.
    std::optional<IndexSegment> parsed;  // Nothing if it is malformed.
    bool dropped = false;
  };

  struct Generated {
    uint32_t body_sid = 0;
    uint32_t index_sid = 0;
    Bytes table;
  };

  // Reads the source's segments. The arguments must outlive the plan. Throws Error.
  IndexPlan(const View& source, const Structure& structure, const FilePackage& package);

  // Rewrites the offsets in each table that can be kept, and drops the others. Returns false if it
  // dropped any: that moves packets, so place them again and call it once more.
  bool Move(const Placement& placement);
  // After the last Move: makes a table for each essence container that is left without one.
  void Generate(const Placement& placement);

  // In file order.
  const std::vector<Segment>& segments() const { return segments_; }
  const std::vector<Generated>& generated() const { return generated_; }
  bool StartsEditUnit(size_t packet) const { return unit_starts_[packet]; }

 private:
  // The segments of each stream.
  using Tables = std::map<uint32_t, std::vector<Segment*>>;

  void Load();
  Tables SortIntoTables(const Placement& placement);
  bool IsInsideClip(const Stream& stream, const std::vector<IndexSegment*>& table) const;

  const View& source_;
  const Structure& structure_;
  const FilePackage& package_;
  std::vector<Segment> segments_;
  std::set<uint32_t> unusable_;
  std::vector<Generated> generated_;
  std::vector<bool> unit_starts_;
};

}  // namespace reelfs::mxf
