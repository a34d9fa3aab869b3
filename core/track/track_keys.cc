#include "core/track/track_keys.h"

namespace reelfs::track {
namespace {

// Nothing if the file has no check block to tell by.
std::optional<bool> Fits(const keys::Key& key, const CryptographicContext& context,
                         const TrackInfo& info) {
  crypto::AesCbc cipher(key.value, crypto::AesCbc::Direction::kDecrypt);
  std::optional<bool> fits;
  for (const TrackInfo::CheckSample& sample : info.samples) {
    if (!context.IsLinkedBy(sample.context_link)) continue;
    if (sample.check.Passes(cipher)) return true;
    fits = false;
  }
  return fits;
}

std::shared_ptr<const MicChecker> MakeMicChecker(const keys::Key& key) {
  std::vector<crypto::Secret> candidates;
  if (!key.mic_key.empty()) candidates.push_back(key.mic_key);
  candidates.push_back(DeriveSmpteMicKey(key.value));
  candidates.push_back(DeriveInteropMicKey(key.value));
  const size_t likely = candidates.size();
  return std::make_shared<MicChecker>(std::move(candidates), likely);
}

}  // namespace

std::vector<ContextKeys> Unlock(const std::string& name, const TrackInfo& info,
                                const keys::Keyring& keyring) {
  std::vector<ContextKeys> unlocked;
  for (const CryptographicContext& context : info.contexts) {
    const keys::Key* const key = keyring.Find(context.key_id);
    if (!context.has_cipher()) {
      unlocked.push_back({{}, key != nullptr ? MakeMicChecker(*key) : nullptr});
      continue;
    }
    if (key == nullptr) {
      Fail(Fault::kNoKey, "{}: no key for key ID {}; give it with --keys", name,
           ToString(context.key_id));
    }
    if (!Fits(*key, context, info).value_or(true)) {
      Fail(Fault::kWrongKey,
           "{}: the key for ID {} from {} does not match the check value; correct it there", name,
           ToString(context.key_id), key->origin);
    }
    unlocked.push_back({key->value, MakeMicChecker(*key)});
  }
  return unlocked;
}

}  // namespace reelfs::track
