#include "core/crypto/openssl.h"

#include <openssl/err.h>

#include <cerrno>

#include "core/base/error.h"

namespace reelfs::crypto {

void Check(bool succeeded, const char* action) {
  if (succeeded) return;
  const char* const reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  throw Error(Fault::kSystem,
              fmt::format("OpenSSL cannot {}: {}", action, reason != nullptr ? reason : "unknown"),
              EIO);
}

}  // namespace reelfs::crypto
