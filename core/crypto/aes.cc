#include "core/crypto/aes.h"

#include <openssl/evp.h>

#include "core/crypto/openssl.h"

namespace reelfs::crypto {

AesCbc::AesCbc(ByteView key, Direction direction)
    : context_(EVP_CIPHER_CTX_new()), direction_(direction) {
  static const EVP_CIPHER* const cipher = EVP_CIPHER_fetch(nullptr, "AES-128-CBC", nullptr);
  Check(context_ && cipher != nullptr && key.size() == kAesBlock &&
            EVP_CipherInit_ex2(context_.get(), cipher, key.data(), nullptr,
                               direction == Direction::kEncrypt ? 1 : 0, nullptr) == 1 &&
            EVP_CIPHER_CTX_set_padding(context_.get(), 0) == 1,
        "set up AES");
}

void AesCbc::Free(EVP_CIPHER_CTX* context) { EVP_CIPHER_CTX_free(context); }

void AesCbc::Start(ByteView iv) {
  // In decrypting, the chain is just the last block that went in. Setting OpenSSL up again would
  // cost more than a small frame does.
  if (AesBlock unwanted; direction_ == Direction::kDecrypt && iv.size() == kAesBlock)
    return Process(iv, unwanted);
  Check(iv.size() == kAesBlock &&
            EVP_CipherInit_ex2(context_.get(), nullptr, nullptr, iv.data(), -1, nullptr) == 1,
        "set up AES");
}

void AesCbc::Process(ByteView in, MutableBytes out) {
  // EVP counts in int.
  for (size_t at = 0; at < in.size(); at += kGiB) {
    const auto size = static_cast<int>(std::min<size_t>(kGiB, in.size() - at));
    int done = 0;
    Check(EVP_CipherUpdate(context_.get(), &out[at], &done, &in[at], size) == 1 && done == size,
          "run AES");
  }
}

}  // namespace reelfs::crypto
