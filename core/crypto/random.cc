#include "core/crypto/random.h"

#include <openssl/rand.h>

#include "core/crypto/openssl.h"

namespace reelfs::crypto {

void FillRandom(MutableBytes out) {
  Check(RAND_bytes(out.data(), static_cast<int>(out.size())) == 1, "make random bytes");
}

Uuid RandomUuid() {
  Uuid id{};
  FillRandom(id);
  return WithVersion(id, 4);
}

}  // namespace reelfs::crypto
