// The XML signatures of KDMs (ST 430-3), packing lists and playlists, checked with xmlsec.
#pragma once

#include <openssl/types.h>

#include <memory>

#include "core/keys/key.h"
#include "core/xml/document.h"

namespace reelfs::keys {

// The certificates that a signer must chain to. Filled by one thread, then safe from any.
class TrustAnchors {
 public:
  // Takes every certificate of a PEM file, or one in DER. Throws Error(kUsage) if there is none.
  void Add(const std::string& name, ByteView stored);

  bool empty() const { return !store_; }
  X509_STORE* store() const { return store_.get(); }

 private:
  std::shared_ptr<X509_STORE> store_;
};

// A signature is good only if it covers the very AuthenticatedPublic and AuthenticatedPrivate
// elements that are read. Certificates' dates are not checked, and nothing is fetched.
Signature CheckSignature(const xml::Document& kdm, const TrustAnchors& anchors);

struct Signed {
  Signature signature = Signature::kAbsent;
  std::string signer;  // The subject of the certificate, if there is one.
};

// The same for a signature that covers the whole document around it.
Signed CheckEnvelopedSignature(const xml::Document& document, const TrustAnchors& anchors);

}  // namespace reelfs::keys
