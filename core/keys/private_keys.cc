#include "core/keys/private_keys.h"

#include <openssl/decoder.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>

#include <cstring>

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/owned.h"
#include "core/base/text.h"
#include "core/crypto/openssl.h"
#include "core/keys/certificate.h"

namespace reelfs::keys {
namespace {

using crypto::Secret;

constexpr std::string_view kLabelEnd = "PRIVATE KEY-----";

// Each private key's PEM block, tidied: OpenSSL wants its markers at the start of a line, which
// they are not in a key pasted into XML or an e-mail.
std::vector<Secret> FindPemBlocks(ByteView stored) {
  const Secret utf8 = ToUtf8<Secret>(stored, Encoding::Detect(stored)).value_or(Secret());
  std::string_view rest = AsText(utf8);
  std::vector<Secret> blocks;
  for (size_t label = 0; (label = rest.find(kLabelEnd)) != std::string_view::npos;) {
    const size_t begin = rest.rfind("-----BEGIN ", label);
    const size_t end = rest.find(kLabelEnd, label + 1);
    if (begin == std::string_view::npos || end == std::string_view::npos) break;
    Secret& block = blocks.emplace_back();
    const std::string_view pem = rest.substr(begin, end + kLabelEnd.size() - begin);
    for (const std::string_view line :
         Split(pem, pem.find('\n') != std::string_view::npos ? "\n" : "\r")) {
      const ByteView trimmed = AsBytes(Trim(line));
      block.insert(block.end(), trimmed.begin(), trimmed.end());
      block.push_back('\n');
    }
    rest.remove_prefix(end + kLabelEnd.size());
  }
  return blocks;
}

struct Asking {
  const std::string& name;
  const SecretSource& source;
  std::optional<Secret> passphrase;
  std::exception_ptr failure;
};

int GivePassphrase(char* buffer, int size, int /*writing*/, void* user) {
  Asking& asking = *static_cast<Asking*>(user);
  try {
    if (!asking.passphrase && !asking.failure)
      asking.passphrase = asking.source("passphrase", asking.name);
  } catch (const std::exception&) {
    asking.failure = std::current_exception();
  }
  if (!asking.passphrase || std::ssize(*asking.passphrase) > size) return -1;
  std::copy(asking.passphrase->begin(), asking.passphrase->end(), buffer);
  return static_cast<int>(asking.passphrase->size());
}

std::shared_ptr<EVP_PKEY> Decode(ByteView bytes, Asking& asking) {
  EVP_PKEY* key = nullptr;
  const Owned<OSSL_DECODER_CTX, OSSL_DECODER_CTX_free> decoder(OSSL_DECODER_CTX_new_for_pkey(
      &key, nullptr, nullptr, "RSA", OSSL_KEYMGMT_SELECT_PRIVATE_KEY, nullptr, nullptr));
  crypto::Check(
      decoder && OSSL_DECODER_CTX_set_pem_password_cb(decoder.get(), GivePassphrase, &asking) == 1,
      "read a private key");
  const uint8_t* data = bytes.data();
  size_t size = bytes.size();
  if (size > 0) OSSL_DECODER_from_data(decoder.get(), &data, &size);
  if (key == nullptr) crypto::CheckForOwnFailure("read a private key");
  ERR_clear_error();
  if (key == nullptr) return nullptr;
  return {key, EVP_PKEY_free};
}

class KeyInMemory final : public PrivateKey {
 public:
  KeyInMemory(std::shared_ptr<EVP_PKEY> key, const std::vector<Certificate>& beside)
      : key_(std::move(key)), thumbprint_(PublicKeyThumbprint(key_.get())) {
    for (const Certificate& certificate : beside) {
      if (EVP_PKEY_eq(X509_get0_pubkey(certificate.get()), key_.get()) == 1)
        subject_ = certificate.Subject();
    }
    ERR_clear_error();
  }

  std::string Thumbprint() const override { return thumbprint_; }
  std::string Subject() const override {
    return subject_.empty() ? PrivateKey::Subject() : subject_;
  }

  std::optional<Secret> Decrypt(ByteView block) const override {
    const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new(key_.get(), nullptr));
    crypto::Check(context && EVP_PKEY_decrypt_init(context.get()) == 1 &&
                      EVP_PKEY_CTX_set_rsa_padding(context.get(), RSA_PKCS1_OAEP_PADDING) == 1,
                  "set up RSA");
    Secret plain(static_cast<size_t>(EVP_PKEY_get_size(key_.get())));
    size_t size = plain.size();
    if (EVP_PKEY_decrypt(context.get(), plain.data(), &size, block.data(), block.size()) == 1) {
      plain.resize(size);
      return plain;
    }
    // Only these mean that the block is for another key.
    crypto::CheckFailedFor(ERR_LIB_RSA,
                           {RSA_R_OAEP_DECODING_ERROR, RSA_R_DATA_GREATER_THAN_MOD_LEN,
                            RSA_R_DATA_TOO_LARGE_FOR_MODULUS, RSA_R_DATA_TOO_SMALL},
                           "decrypt with a private key");
    return std::nullopt;
  }

 private:
  const std::shared_ptr<EVP_PKEY> key_;
  const std::string thumbprint_;
  std::string subject_;
};

// Only these are given to OpenSSL's parser, which would copy a private key to ordinary memory.
std::vector<Certificate> CertificatesIn(std::string_view text) {
  constexpr std::string_view kEnd = "-----END CERTIFICATE-----";
  std::string pem;
  for (size_t begin = 0;
       (begin = text.find("-----BEGIN CERTIFICATE-----", begin)) != std::string_view::npos;
       ++begin) {
    const size_t end = text.find("-----", begin + kEnd.size() + 2);
    if (end != std::string_view::npos && text.substr(end).starts_with(kEnd))
      pem += fmt::format("{}\n", text.substr(begin, end + kEnd.size() - begin));
  }
  return Certificate::AllIn(AsBytes(pem));
}

}  // namespace

PrivateKeys ReadPrivateKeys(const std::string& name, ByteView stored,
                            const SecretSource& passphrase) {
  std::vector<Secret> blocks = FindPemBlocks(stored);
  if (blocks.empty() && !stored.empty() && stored[0] == 0x30)
    blocks.push_back(crypto::ToSecret(stored));
  Asking asking{name, passphrase, std::nullopt, nullptr};
  const std::vector<Certificate> certificates = CertificatesIn(AsText(stored));
  PrivateKeys keys;
  for (const Secret& block : blocks) {
    if (std::shared_ptr<EVP_PKEY> key = Decode(block, asking))
      keys.push_back(std::make_shared<KeyInMemory>(std::move(key), certificates));
  }
  if (!keys.empty()) return keys;
  if (asking.failure) std::rethrow_exception(asking.failure);
  if (asking.passphrase) Fail(Fault::kWrongKey, "{}: the passphrase does not open it", name);
  Fail(Fault::kNoKey,
       "{}: holds no RSA private key; give the key that belongs to the KDM's recipient, not its "
       "certificate",
       name);
}

bool HoldsPrivateKey(ByteView stored) { return !FindPemBlocks(stored).empty(); }

}  // namespace reelfs::keys
