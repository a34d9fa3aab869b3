// The user's own key and certificate chain, to which distributors address KDMs.
#pragma once

#include <functional>

#include "core/crypto/secret.h"
#include "core/keys/certificate.h"

namespace reelfs::keys {

// It is one PEM file, with the private key and then the chain, so it is there whole or not at all.
// Empty if the user has no home.
std::string IdentityPath();

// `passphrase` is asked once all else is known to be in order, and may give none. Throws Error;
// kSystem with EEXIST if there is one already.
void CreateIdentity(const std::string& path, const std::string& name,
                    const std::function<crypto::Secret()>& passphrase);

struct Identity {
  std::vector<Certificate> chain;  // The leaf is first.
  bool has_passphrase = false;

  // It needs no passphrase. Throws Error.
  static Identity Read(const std::string& path);
};

}  // namespace reelfs::keys
