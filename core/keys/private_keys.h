// The RSA keys that open KDMs.
#pragma once

#include <openssl/types.h>

#include <functional>
#include <memory>

#include "core/crypto/secret.h"

namespace reelfs::keys {

// Is called only for a key that is encrypted. Throws Error if there is no passphrase to be had.
using PassphraseSource = std::function<crypto::Secret(const std::string& key_file)>;

// Filled by one thread; Decrypt is then safe from any.
class PrivateKeys {
 public:
  // Takes every key in the file: PKCS#1 or PKCS#8, PEM or DER, encrypted or not, among any other
  // text. Throws Error(kNoKey) if there is none, or kWrongKey for a wrong passphrase.
  void Add(const std::string& name, ByteView stored, const PassphraseSource& passphrase);

  bool empty() const { return keys_.empty(); }

  // RSA-OAEP with SHA-1, under whichever key fits. Throws Error(kSystem) if it cannot even be
  // tried.
  std::optional<crypto::Secret> Decrypt(ByteView block) const;

 private:
  std::vector<std::shared_ptr<EVP_PKEY>> keys_;
};

// Whether the bytes hold a PEM private key.
bool HoldsPrivateKey(ByteView stored);

}  // namespace reelfs::keys
