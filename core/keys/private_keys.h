// The RSA keys that KDMs are addressed to.
#pragma once

#include <functional>
#include <memory>

#include "core/crypto/secret.h"

namespace reelfs::keys {

// Gives the "passphrase" or "PIN" of `owner`. It is called only if one is needed, and throws Error
// if there is none to be had.
using SecretSource = std::function<crypto::Secret(std::string_view what, const std::string& owner)>;

// Safe from any thread.
class PrivateKey {
 public:
  virtual ~PrivateKey() = default;

  // RSA-OAEP with SHA-1. Nothing if the block is for another key. Throws Error(kSystem) if that
  // cannot be told.
  virtual std::optional<crypto::Secret> Decrypt(ByteView block) const = 0;
  // As PublicKeyThumbprint.
  virtual std::string Thumbprint() const = 0;
  // The subject of its certificate if that is at hand, or else as much of it as the key tells.
  virtual std::string Subject() const { return "dnQualifier=" + Thumbprint(); }
};

using PrivateKeys = std::vector<std::shared_ptr<const PrivateKey>>;

// Every key in the file: PKCS#1 or PKCS#8, PEM or DER, encrypted or not, among any other
// text. Throws Error(kNoKey) if there is none, or kWrongKey for a wrong passphrase.
PrivateKeys ReadPrivateKeys(const std::string& name, ByteView stored,
                            const SecretSource& passphrase);

// Whether the bytes hold a PEM private key.
bool HoldsPrivateKey(ByteView stored);

}  // namespace reelfs::keys
