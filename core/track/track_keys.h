// Finding the keys that open a Track File.
#pragma once

#include "core/keys/keyring.h"
#include "core/track/mic.h"
#include "core/track/track_info.h"

namespace reelfs::track {

// What opens one Cryptographic Context.
struct ContextKeys {
  crypto::Secret cipher_key;              // Empty if the context has no cipher.
  std::shared_ptr<const MicChecker> mic;  // Null if it has no cipher and no key is held.
};

// One for each of the contexts, in their order. Reads no file. Throws Error: kNoKey, kWrongKey, or
// kKeyExpired if `enforce_validity` and no key that fits is within its window.
std::vector<ContextKeys> Unlock(const std::string& name, const TrackInfo& info,
                                const keys::Keyring& keyring, bool enforce_validity = true);

// Whether triplets fare the same under both, and belong to the same Track File.
bool AreKeyedAlike(const TrackInfo& a, const std::vector<ContextKeys>& a_keys, const TrackInfo& b,
                   const std::vector<ContextKeys>& b_keys);

// For checking MICs with no cipher key. A MIC key counts if it has a context's key ID, or fits one
// of the first triplets. Empty unless each context has one. Throws Error if the source cannot be
// read.
std::vector<ContextKeys> UnlockMicsOnly(const View& source, uint64_t run_in, const TrackInfo& info,
                                        const keys::Keyring& keyring);

}  // namespace reelfs::track
