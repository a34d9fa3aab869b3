// What has to be known of an encrypted Track File before it can be opened.
#pragma once

#include "core/mxf/file_package.h"
#include "core/track/framework.h"
#include "core/track/triplet.h"

namespace reelfs::track {

// Whether the MXF file says it is encrypted, or starts with a triplet. Reads only its start, and
// gives a damaged file the benefit of any sign of encryption. Throws Error if it cannot be read.
bool LooksEncrypted(const View& source, uint64_t run_in);

// Whether a file that no header partition starts has partitions or triplets all the same. It reads
// the first `reach` bytes, and with `with_end` the last few. Throws Error if it cannot be read.
bool HasRemainsOfMxf(const View& source, uint64_t reach, bool with_end);

struct TrackInfo {
  struct CheckSample {
    Uuid context_link{};
    CheckBlock check;
  };

  mxf::FilePackage package;
  std::vector<CryptographicContext> contexts;
  // A few from each context, so that one damaged triplet does not condemn a good key.
  std::vector<CheckSample> samples;
  // The partition that it was read from. This is not cached.
  uint64_t metadata_at = 0;

  // From the last whole copy of the header metadata in `partitions` that has a context, which is
  // the final one; failing that from the last copy of all. Throws Error.
  static TrackInfo Read(const View& source, std::span<const mxf::Partition> partitions);

  // Keeps the triplet's check block if more are wanted.
  void Sample(const TripletHead& head);
  // The position in `contexts` of the one that a triplet links to.
  std::optional<size_t> FindContext(const Uuid& link) const;

  // Throws Error(kDamaged) if there is no context, or kUnsupported for an unknown cipher.
  void CheckUsable(const std::string& name) const;

  void Serialize(Bytes& out) const;
  // Throws Malformed.
  static TrackInfo Deserialize(ByteReader& reader);
};

// What TrackInfo a scan is likely to end with, from the start of the file and, if that has no
// context, its end. A pass needs it before the first triplet. Interruptible. Throws Error.
TrackInfo GuessTrackInfo(const View& source, uint64_t run_in);

}  // namespace reelfs::track
