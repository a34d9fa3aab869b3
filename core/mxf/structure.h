// Every packet of an MXF file, found by hopping from header to header.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "core/mxf/partition.h"
#include "core/mxf/resync.h"

namespace reelfs::mxf {

enum class Role : uint8_t {
  kFill,
  kCopied,
  kConverted,  // Stands in the output in another form, such as decrypted.
  kDropped,    // Damaged bytes, or whatever else the output does without.
};

// A packet in the body of a partition. A file can hold millions, so it is small.
struct BodyPacket {
  uint64_t offset = 0;
  int32_t resize = 0;  // How much a converted packet grows, within kMaxResize either way.
  uint16_t key = 0;    // Its key in the output, as a position in Structure::keys.
  Role role = Role::kCopied;

  bool has_data() const { return role == Role::kCopied || role == Role::kConverted; }
};

inline constexpr int64_t kMaxResize = (1 << 28) - 1;

struct Structure {
  uint64_t run_in = 0;
  std::vector<Partition> partitions;
  // Partition i has the packets from first_packet[i] up to first_packet[i + 1].
  std::vector<size_t> first_packet;
  std::deque<BodyPacket> packets;
  std::vector<Ul> keys;
  std::optional<Klv> random_index_pack;
  Range tail;  // Fill after the Random Index Pack.

  // Only from SurveyStructure. Each that lies in a body is also a dropped packet.
  std::vector<Gap> gaps;

  bool has_whole_footer() const;

  // Calls `visit` with the partition, the position and the bytes of each body packet.
  void ForEachPacket(const std::function<void(size_t, size_t, Range)>& visit) const;

  // The bytes of a packet of partition `partition`.
  Range RangeOf(size_t partition, size_t packet) const {
    const bool last = packet + 1 == first_packet[partition + 1];
    return {packets[packet].offset,
            last ? partitions[partition].body.end : packets[packet + 1].offset};
  }
};

// What a body packet becomes in the output.
struct Converted {
  Ul key{};
  uint64_t size = 0;  // Of the whole packet.
};

// Is asked about each body packet but fill, in order. Returns nothing for one that is copied.
using Converter = std::function<std::optional<Converted>(const Klv&, KlvReader&)>;

enum class Damage : uint8_t {
  // Throws Error(kDamaged) unless the file is whole packets from a header partition to a footer.
  kRefuse,
  // Lists damage as gaps, and throws kDamaged only if the header partition pack is malformed.
  kSurvey,
};

// Walks a file one packet at a time. For one thread at a time; the view must outlive it. Methods
// are interruptible. They throw Error as `damage` says, and kUnsupported past a limit.
class Scanner {
 public:
  Scanner(const View& view, uint64_t run_in, Converter convert, Damage damage);
  Scanner(const Scanner&) = delete;
  Scanner& operator=(const Scanner&) = delete;
  ~Scanner();

  // Adds at most one body packet. Returns false at the end of the file.
  bool Step();
  // What has been found so far.
  const Structure& structure() const;
  // Call once, after the last Step.
  Structure Finish();

 private:
  class Walker;
  const std::unique_ptr<Walker> walker_;
};

// The whole walk at once.
Structure ScanStructure(const View& view, uint64_t run_in, const Converter& convert,
                        Damage damage = Damage::kRefuse);
inline Structure SurveyStructure(const View& view, uint64_t run_in, const Converter& convert) {
  return ScanStructure(view, run_in, convert, Damage::kSurvey);
}

}  // namespace reelfs::mxf
