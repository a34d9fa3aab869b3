#include "core/pep/packet_cipher.h"

namespace reelfs::pep {

PacketCipher::Version& PacketCipher::Of(uint32_t key_version) {
  if (const auto found = versions_.find(key_version); found != versions_.end())
    return found->second;
  if (versions_.size() == 16) versions_.clear();
  return versions_.try_emplace(key_version, keys_.Derive(key_version)).first->second;
}

void PacketCipher::Decrypt(uint32_t key_version, uint64_t iv, uint64_t ctr, MutableBytes data) {
  crypto::Keystream& keystream = Of(key_version).keystream;
  keystream.Apply(iv, ctr, 0, data);
  keystream.Flush();
}

bool PacketCipher::HasRightTag(uint32_t key_version, ByteView aad, ByteView data) {
  if (data.size() < kTagSize) return false;
  Version& version = Of(key_version);
  if (!version.cmac) version.cmac.emplace(version.key);
  const crypto::AesBlock mac = version.cmac->Of(aad, data.first(data.size() - kTagSize));
  return crypto::SecretsEqual(ByteView(mac).first(kTagSize), data.last(kTagSize));
}

}  // namespace reelfs::pep
