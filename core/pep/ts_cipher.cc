#include "core/pep/ts_cipher.h"

namespace reelfs::pep {

crypto::Keystream& TsCipher::KeystreamOf(uint32_t key_version) {
  if (const auto found = keystreams_.find(key_version); found != keystreams_.end())
    return found->second;
  if (keystreams_.size() == 8) {
    Flush();
    keystreams_.clear();
  }
  return keystreams_.try_emplace(key_version, keys_.Derive(key_version)).first->second;
}

std::optional<uint32_t> TsCipher::KeyVersionOf(const PidState& state) {
  const uint32_t label =
      parameters_.versions_in_band() ? state.key_version : parameters_.key_version;
  if (!state.has_start_code) return label;
  if (const auto last = opened_.find(state.pid);
      last != opened_.end() && last->second.label == label &&
      last->second.start_ctr == state.start_ctr && last->second.start_code == state.start_code) {
    return last->second.key_version;
  }
  // The sender that hides headers labels the first PES packet under a new key with the old version.
  for (uint32_t lag = 0; lag <= (parameters_.versions_in_band() ? 1U : 0U); ++lag) {
    std::array<uint8_t, 3> start = state.start_code;
    crypto::Keystream& keystream = KeystreamOf(label + lag);
    keystream.Apply(parameters_.IvOf(state.pid), state.start_ctr, 0, start);
    keystream.Flush();
    if (start != kStartCode) continue;
    opened_[state.pid] = {label, state.start_ctr, state.start_code, label + lag};
    return label + lag;
  }
  return std::nullopt;
}

bool TsCipher::Decrypt(const PidState& state, uint64_t skip, MutableBytes data) {
  const std::optional<uint32_t> version = KeyVersionOf(state);
  if (version) KeystreamOf(*version).Apply(parameters_.IvOf(state.pid), state.ctr, skip, data);
  return version.has_value();
}

void TsCipher::Flush() {
  for (auto& keystream : keystreams_) keystream.second.Flush();
}

}  // namespace reelfs::pep
