#include "core/crypto/cmac.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>

#include "core/crypto/openssl.h"

namespace reelfs::crypto {

CmacKey::CmacKey(ByteView key) {
  static EVP_MAC* const mac = EVP_MAC_fetch(nullptr, "CMAC", nullptr);
  if (mac != nullptr) context_.reset(EVP_MAC_CTX_new(mac));
  std::string cipher = key.size() == 16 ? "AES-128-CBC" : "AES-256-CBC";
  const std::array parameters = {
      OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_CIPHER, cipher.data(), 0),
      OSSL_PARAM_construct_end()};
  Check(context_ && EVP_MAC_init(context_.get(), key.data(), key.size(), parameters.data()) == 1,
        "set up CMAC");
}

void CmacKey::Free(EVP_MAC_CTX* context) { EVP_MAC_CTX_free(context); }

AesBlock CmacKey::Of(ByteView head, ByteView rest) {
  AesBlock mac{};
  size_t size = 0;
  Check(EVP_MAC_init(context_.get(), nullptr, 0, nullptr) == 1 &&
            EVP_MAC_update(context_.get(), head.data(), head.size()) == 1 &&
            EVP_MAC_update(context_.get(), rest.data(), rest.size()) == 1 &&
            EVP_MAC_final(context_.get(), mac.data(), &size, mac.size()) == 1,
        "run CMAC");
  return mac;
}

}  // namespace reelfs::crypto
