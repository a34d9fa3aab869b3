#include "core/keys/certificate.h"

#include <openssl/pem.h>
#include <openssl/rsa.h>
#include <openssl/x509v3.h>

#include "core/base/error.h"
#include "core/base/owned.h"
#include "core/base/text.h"
#include "core/crypto/base64.h"
#include "core/crypto/digest.h"
#include "core/crypto/openssl.h"
#include "core/crypto/random.h"

namespace reelfs::keys {
namespace {

// A common name has 64 characters at most. A leaf's starts with its role: a security manager.
constexpr std::string_view kLeafPrefix = "SM.reelfs.";
constexpr size_t kMaxName = 64 - kLeafPrefix.size();
// Some checkers refuse ten years or more.
constexpr int kValidDays = 3645;

template <typename Write>
std::string Written(const Write& write) {
  const Owned<BIO, BIO_free> text(BIO_new(BIO_s_mem()));
  crypto::Check(text && write(text.get()) >= 0, "write a certificate");
  char* data = nullptr;
  const auto size = static_cast<size_t>(BIO_get_mem_data(text.get(), &data));
  return size == 0 ? std::string() : std::string(data, size);
}

// `encode` is one of OpenSSL's i2d functions, bound to its object.
template <typename Encode>
Bytes Der(const Encode& encode) {
  const int size = encode(nullptr);
  crypto::Check(size > 0, "encode a certificate");
  Bytes der(static_cast<size_t>(size));
  uint8_t* out = der.data();
  encode(&out);
  return der;
}

std::string ThumbprintOf(ByteView der) {
  return crypto::ToBase64(crypto::Digest::Of(crypto::Algorithm::kSha1, der));
}

UnixTime ToUnixTime(const ASN1_TIME* time) {
  tm parts{};
  crypto::Check(ASN1_TIME_to_tm(time, &parts) == 1, "read a certificate's dates");
  return timegm(&parts);
}

struct Issuer {
  X509* certificate = nullptr;  // Null for the root, which issues itself.
  EVP_PKEY* key = nullptr;
};

// `depth` is how many certificates lie below it.
Certificate Issue(EVP_PKEY* key, const std::string& name, const std::string& common_name, int depth,
                  Issuer issuer) {
  Certificate made(X509_new());
  X509* const x509 = made.get();
  if (issuer.certificate == nullptr) issuer = {x509, key};
  const auto add_name = [&](int field, const std::string& text) {
    return X509_NAME_add_entry_by_NID(X509_get_subject_name(x509), field, V_ASN1_PRINTABLESTRING,
                                      AsBytes(text).data(), static_cast<int>(text.size()), -1,
                                      0) == 1;
  };
  const auto add_extension = [&](int kind, const std::string& value) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, issuer.certificate, x509, nullptr, nullptr, 0);
    const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
        X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()));
    return extension && X509_add_ext(x509, extension.get(), -1) == 1;
  };
  // Each lies within the dates of its issuer, and is valid today in every time zone.
  crypto::Check(
      X509_set_version(x509, X509_VERSION_3) == 1 &&
          ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509),
                                  LoadBigEndian(crypto::RandomUuid()) >> 2 | 1) == 1 &&
          X509_time_adj_ex(X509_getm_notBefore(x509), -1 - depth, 0, nullptr) != nullptr &&
          X509_time_adj_ex(X509_getm_notAfter(x509), kValidDays + depth, 0, nullptr) != nullptr &&
          X509_set_pubkey(x509, key) == 1 && add_name(NID_organizationName, name) &&
          add_name(NID_organizationalUnitName, name) && add_name(NID_commonName, common_name) &&
          add_name(NID_dnQualifier, PublicKeyThumbprint(key)) &&
          X509_set_issuer_name(x509, X509_get_subject_name(issuer.certificate)) == 1 &&
          add_extension(NID_basic_constraints,
                        depth == 0 ? "critical,CA:false"
                                   : fmt::format("critical,CA:true,pathlen:{}", depth - 1)) &&
          add_extension(NID_key_usage,
                        depth == 0 ? "digitalSignature,keyEncipherment" : "keyCertSign") &&
          add_extension(NID_subject_key_identifier, "hash") &&
          add_extension(NID_authority_key_identifier, "keyid:always,issuer:always") &&
          X509_sign(x509, issuer.key, EVP_sha256()) > 0,
      "make a certificate");
  return made;
}

}  // namespace

Certificate::Certificate(X509* owned) : x509_(owned, X509_free) {
  crypto::Check(owned != nullptr, "hold a certificate");
}

std::vector<Certificate> Certificate::AllIn(ByteView text) {
  std::vector<Certificate> all;
  const Owned<BIO, BIO_free> pem(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
  while (X509* const next = pem ? PEM_read_bio_X509(pem.get(), nullptr, nullptr, nullptr) : nullptr)
    all.emplace_back(next);
  crypto::CheckForOwnFailure("read a certificate");
  return all;
}

std::string Certificate::Pem() const {
  return Written([&](BIO* out) { return PEM_write_bio_X509(out, get()) - 1; });
}

std::string Certificate::Subject() const {
  return Written([&](BIO* out) {
    return X509_NAME_print_ex(out, X509_get_subject_name(get()), 0,
                              XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB);
  });
}

std::string Certificate::Thumbprint() const {
  const Certificate copy(X509_dup(get()));  // Encoding that part marks the object as changed.
  return ThumbprintOf(Der([&](uint8_t** out) { return i2d_re_X509_tbs(copy.get(), out); }));
}

UnixTime Certificate::NotBefore() const { return ToUnixTime(X509_get0_notBefore(get())); }

UnixTime Certificate::NotAfter() const { return ToUnixTime(X509_get0_notAfter(get())); }

std::string PublicKeyThumbprint(const EVP_PKEY* key) {
  return ThumbprintOf(Der([&](uint8_t** out) { return i2d_PublicKey(key, out); }));
}

std::shared_ptr<EVP_PKEY> MakeRsaKey() {
  std::shared_ptr<EVP_PKEY> key(EVP_RSA_gen(2048), EVP_PKEY_free);
  crypto::Check(key != nullptr, "make a key");
  return key;
}

void CheckCertificateName(const std::string& name) {
  const auto fits = [](char c) {
    return std::isalnum(static_cast<uint8_t>(c)) != 0 ||
           std::string_view(" '()+,-./:=?").find(c) != std::string_view::npos;
  };
  if (!Trim(name).empty() && name.size() <= kMaxName && std::all_of(name.begin(), name.end(), fits))
    return;
  Fail(Fault::kUsage,
       "'{}' cannot stand in a cinema certificate; give up to {} unaccented letters, digits, "
       "spaces and '()+,-./:=?",
       name, kMaxName);
}

std::vector<Certificate> MakeChain(EVP_PKEY* key, const std::string& name) {
  CheckCertificateName(name);
  const std::shared_ptr<EVP_PKEY> root_key = MakeRsaKey();
  const std::shared_ptr<EVP_PKEY> middle_key = MakeRsaKey();
  // An authority has no role, so its common name starts with the full stop.
  const Certificate root = Issue(root_key.get(), name, ".reelfs.root", 2, {});
  const Certificate middle =
      Issue(middle_key.get(), name, ".reelfs.intermediate", 1, {root.get(), root_key.get()});
  return {Issue(key, name, std::string(kLeafPrefix) + name, 0, {middle.get(), middle_key.get()}),
          middle, root};
}

}  // namespace reelfs::keys
