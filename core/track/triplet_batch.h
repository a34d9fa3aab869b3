// Neighbouring triplets, read from the source together and checked side by side.
#pragma once

#include "core/track/track_keys.h"

namespace reelfs::track {

enum class Flaw : uint8_t {
  kNone,
  kLengths,
  kContextLink,
  // It links to no context, but the file has only one, and nothing else is known to be wrong.
  kStrayLink,
  kCheckBlock,
  kMic,
};

struct Triplet {
  Range stored;  // The whole packet, in the source.
  std::optional<TripletHead> head;
  size_t context = 0;
  std::optional<IntegrityPack> integrity;  // Once it has been examined.
  bool mic_matched = false;
  Flaw flaw = Flaw::kNone;
  std::string problem;  // The flaw in words.
};

// For one thread. The arguments must outlive it. Flaws are reported in the Triplet; methods throw
// only when the source cannot be read, or when interrupted.
class TripletBatch {
 public:
  // `keys` is empty if there are none, and then only structure is checked.
  TripletBatch(const View& source, const TrackInfo& info, const std::vector<ContextKeys>& keys);

  // Reads `range` in one go. Anything outside it is fetched piecemeal when it is needed.
  void Load(Range range);
  ByteView Fetch(Range range);

  // Parses the head, finds the context and checks the lengths.
  Triplet Open(Range stored);
  // Reads the integrity pack of each flawless triplet, and checks its check value and, if asked,
  // its MIC.
  void Examine(const std::vector<Triplet*>& triplets, bool check_mics,
               const MicChecker::Reached& reached = nullptr);

  // Writes `part` of the plaintext packet, counted from its key, to `out`.
  void Decrypt(const Triplet& triplet, Range part, MutableBytes out);

 private:
  crypto::AesCbc* CipherOf(size_t context);
  void CheckMics(const std::vector<Triplet*>& triplets, size_t context,
                 const MicChecker::Reached& reached);

  const TrackInfo& info_;
  const std::vector<ContextKeys>& keys_;
  const track::Fetch fetch_;
  Window bulk_;       // What Load has read.
  Window piecemeal_;  // For anything outside that.
  std::map<size_t, crypto::AesCbc> ciphers_;
};

}  // namespace reelfs::track
