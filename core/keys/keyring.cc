#include "core/keys/keyring.h"

#include <limits>
#include <set>
#include <tuple>

namespace reelfs::keys {
namespace {

// Lower is better.
std::pair<Validity::State, UnixTime> Rank(const Key& key, UnixTime now) {
  const Validity::State state = key.StateAt(now);
  if (!key.validity) return {state, std::numeric_limits<UnixTime>::min()};
  return {state, state == Validity::State::kNotYetValid ? key.validity->not_before
                                                        : -key.validity->not_after};
}

}  // namespace

const Key* Keyring::Add(Key key) {
  const Key& added = keys_.emplace_back(std::move(key));
  // One ID may come with the key_pfs of several sessions.
  if (added.privacy_id) {
    pre_shared_keys_.push_back(&added);
    return nullptr;
  }
  if (added.is_mic_key() || !added.id) {
    (added.is_mic_key() ? mic_keys_ : bare_keys_).push_back(&added);
    return nullptr;
  }
  std::vector<const Key*>& same_id = by_id_[*added.id];
  same_id.push_back(&added);
  return crypto::SecretsEqual(same_id.front()->value, added.value) ? nullptr : same_id.front();
}

std::vector<const Key*> Keyring::Find(const Uuid& id, UnixTime now) const {
  const auto found = by_id_.find(id);
  if (found == by_id_.end()) return {};
  std::vector<const Key*> keys = found->second;
  std::stable_sort(keys.begin(), keys.end(),
                   [&](const Key* a, const Key* b) { return Rank(*a, now) < Rank(*b, now); });
  return keys;
}

bool Keyring::Includes(const Keyring& other) const {
  const auto identity = [](const Key& key) {
    const Validity validity = key.validity.value_or(Validity());
    return std::tuple(key.id, AsText(key.value), AsText(key.mic_key), validity.not_before,
                      validity.not_after, key.privacy_id, AsText(key.key_pfs), AsText(key.key_xcl));
  };
  std::set<decltype(identity(Key()))> here;
  for (const Key& key : keys_) here.insert(identity(key));
  return std::all_of(other.keys_.begin(), other.keys_.end(),
                     [&](const Key& key) { return here.contains(identity(key)); });
}

}  // namespace reelfs::keys
