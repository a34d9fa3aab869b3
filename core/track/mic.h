// Message integrity codes: deriving their key and checking them (ST 429-6, 9.11 and Annex B).
#pragma once

#include <atomic>

#include "core/crypto/secret.h"
#include "core/io/window.h"
#include "core/track/triplet.h"

namespace reelfs::track {

// The first 16 bytes of w_1 from the generator of FIPS 186-2. (Annex B ends with "w_0 | w_1",
// which real files do not use.)
crypto::Secret DeriveSmpteMicKey(ByteView cipher_key);
crypto::Secret DeriveInteropMicKey(ByteView cipher_key);

// Checks MICs under whichever of its keys fits, and remembers that key. Safe from any thread.
class MicChecker {
 public:
  // Is told how far in the file the hashing of a triplet that is not held has got. It may go back.
  using Reached = std::function<void(uint64_t offset)>;

  // The first `likely` keys are always tried; the others only until some key has fitted.
  // Those at the positions `derived` were worked out from the cipher key, and those before them
  // came with it.
  MicChecker(std::vector<crypto::Secret> keys, size_t likely, Range derived = {})
      : keys_(std::move(keys)), likely_(likely), derived_(derived) {}

  // Says for each pack, which has a MIC, whether it matches. Those that `held` holds are hashed
  // side by side; the others are read piece by piece. Interruptible. Throws what a read throws.
  std::vector<bool> Check(const std::vector<const IntegrityPack*>& packs, Window& held,
                          const Reached& reached = nullptr) const;

  bool any_matched() const { return matched_; }
  // Whether a MIC has passed only under a derived key, though one was delivered. Anyone with the
  // cipher key could have made it.
  bool has_suspect_match() const {
    return derived_matched_ && (derived_.begin > 0 || delivered_matched_);
  }

 private:
  bool Note(size_t key, bool matches) const;
  bool Matches(const IntegrityPack& pack, size_t key, Window& held, const Reached& reached) const;
  bool MatchesAnother(const IntegrityPack& pack, size_t tried, Window& held,
                      const Reached& reached) const;

  const std::vector<crypto::Secret> keys_;
  const size_t likely_;
  const Range derived_;
  mutable std::atomic<bool> derived_matched_ = false;
  mutable std::atomic<bool> delivered_matched_ = false;
  mutable std::atomic<size_t> fitting_ = 0;
  mutable std::atomic<bool> matched_ = false;
};

}  // namespace reelfs::track
