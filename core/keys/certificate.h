// Digital cinema certificates (SMPTE ST 430-2).
#pragma once

#include <openssl/types.h>

#include <memory>

#include "core/base/bytes.h"
#include "core/base/time.h"

namespace reelfs::keys {

// Constant, and safe from any thread. Methods throw Error(kSystem) if OpenSSL fails.
class Certificate {
 public:
  explicit Certificate(X509* owned);

  // Every PEM certificate among any other text, in order.
  static std::vector<Certificate> AllIn(ByteView text);

  X509* get() const { return x509_.get(); }
  std::string Pem() const;
  // As RFC 2253 and KDMs write it.
  std::string Subject() const;
  // The SHA-1 of its signed part, in Base64, by which KDMs list devices.
  std::string Thumbprint() const;
  UnixTime NotBefore() const;
  UnixTime NotAfter() const;

 private:
  std::shared_ptr<X509> x509_;
};

// The SHA-1 of the public key, in Base64. It is the dnQualifier in the subject of its certificate.
std::string PublicKeyThumbprint(const EVP_PKEY* key);

std::shared_ptr<EVP_PKEY> MakeRsaKey();

// A leaf for `key`, an intermediate and a root, in that order. The keys of the last two are thrown
// away. Throws Error(kUsage) for a `name` that such certificates cannot hold.
std::vector<Certificate> MakeChain(EVP_PKEY* key, const std::string& name);
void CheckCertificateName(const std::string& name);

}  // namespace reelfs::keys
