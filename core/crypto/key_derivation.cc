#include "core/crypto/key_derivation.h"

#include <fmt/core.h>
#include <openssl/evp.h>

#include "core/base/owned.h"
#include "core/crypto/openssl.h"

namespace reelfs::crypto {
namespace {

Secret Mac(const char* name, const char* underlying, ByteView key, ByteView message) {
  Secret mac(EVP_MAX_MD_SIZE);
  size_t size = 0;
  Check(EVP_Q_mac(nullptr, name, nullptr, underlying, nullptr, key.data(), key.size(),
                  message.data(), message.size(), mac.data(), mac.size(), &size) != nullptr,
        "derive a key");
  mac.resize(size);
  return mac;
}

}  // namespace

Secret Cmac(ByteView key, ByteView message) {
  return Mac("CMAC", key.size() == 16 ? "AES-128-CBC" : "AES-256-CBC", key, message);
}

Secret HmacSha512To256(ByteView key, ByteView message) {
  return Mac("HMAC", "SHA512-256", key, message);
}

Secret Pbkdf2Sha1(ByteView passphrase, ByteView salt, int rounds, size_t size) {
  Secret key(size);
  Check(PKCS5_PBKDF2_HMAC_SHA1(AsText(passphrase).data(), static_cast<int>(passphrase.size()),
                               salt.data(), static_cast<int>(salt.size()), rounds,
                               static_cast<int>(size), key.data()) == 1,
        "derive a key");
  return key;
}

std::optional<Secret> UnwrapKey(ByteView key, ByteView wrapped) {
  const Owned<EVP_CIPHER, EVP_CIPHER_free> cipher(
      EVP_CIPHER_fetch(nullptr, fmt::format("AES-{}-WRAP", 8 * key.size()).c_str(), nullptr));
  const Owned<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free> context(EVP_CIPHER_CTX_new());
  Check(cipher && context &&
            EVP_DecryptInit_ex2(context.get(), cipher.get(), key.data(), nullptr, nullptr) == 1,
        "set up AES");
  Secret plain(wrapped.size() + 8);
  int size = 0;
  if (EVP_DecryptUpdate(context.get(), plain.data(), &size, wrapped.data(),
                        static_cast<int>(wrapped.size())) != 1 ||
      size <= 0) {
    CheckForOwnFailure("unwrap a key");
    return std::nullopt;
  }
  plain.resize(static_cast<size_t>(size));
  return plain;
}

}  // namespace reelfs::crypto
