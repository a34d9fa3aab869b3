#include "core/crypto/openssl.h"

#include <openssl/err.h>

#include <algorithm>
#include <cerrno>
#include <vector>

#include "core/base/error.h"

namespace reelfs::crypto {
namespace {

using Code = unsigned long;

// The first is the cause, and the rest follow from it.
std::vector<Code> TakeErrors() {
  std::vector<Code> codes;
  while (const Code code = ERR_get_error()) codes.push_back(code);
  return codes;
}

bool IsLackOfMemory(Code code) {
  return ERR_GET_REASON(code) == ERR_R_MALLOC_FAILURE ||
         (ERR_GET_LIB(code) == ERR_LIB_CRYPTO &&
          ERR_GET_REASON(code) == CRYPTO_R_SECURE_MALLOC_FAILURE);
}

[[noreturn]] void FailOpenssl(const char* action, Code code) {
  const char* const reason = ERR_reason_error_string(code);
  throw Error(Fault::kSystem,
              fmt::format("OpenSSL cannot {}: {}{}", action, reason != nullptr ? reason : "unknown",
                          IsLackOfMemory(code) ? "; free some memory, or raise `ulimit -l`" : ""),
              IsLackOfMemory(code) ? ENOMEM : EIO);
}

void CheckNoneIsOwn(const std::vector<Code>& codes, const char* action) {
  for (const Code code : codes) {
    if (IsLackOfMemory(code) || ERR_GET_REASON(code) == ERR_R_INIT_FAIL) FailOpenssl(action, code);
  }
}

}  // namespace

void Check(bool succeeded, const char* action) {
  if (!succeeded) CheckFailedFor(0, {}, action);
}

void CheckForOwnFailure(const char* action) { CheckNoneIsOwn(TakeErrors(), action); }

void CheckFailedFor(int library, std::initializer_list<int> reasons, const char* action) {
  const std::vector<Code> codes = TakeErrors();
  CheckNoneIsOwn(codes, action);
  for (const Code code : codes) {
    if (ERR_GET_LIB(code) == library &&
        std::count(reasons.begin(), reasons.end(), ERR_GET_REASON(code)) > 0)
      return;
  }
  FailOpenssl(action, codes.empty() ? 0 : codes.front());
}

}  // namespace reelfs::crypto
