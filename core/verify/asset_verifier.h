// Checking one file, by itself and against the packing lists that name it.
#pragma once

#include <functional>

#include "core/crypto/digest.h"
#include "core/io/view.h"
#include "core/keys/keyring.h"
#include "core/verify/finding.h"

namespace reelfs::verify {

// What a packing list says of a file.
struct Promise {
  std::string list;
  std::optional<uint64_t> size;
  std::string hash;
  std::optional<crypto::Algorithm> algorithm;
};

// What is known of a file before it is read.
struct Claims {
  std::vector<Promise> promises;
  std::vector<Finding> findings;
};

// One pass serves the MICs and the hashes alike. `run_in` is that of an MXF file, and nothing for
// any other. `progress` is told how many more bytes are done. Interruptible. Throws as VerifyTrack.
Result VerifyAsset(const View& source, std::optional<uint64_t> run_in, const Claims& claims,
                   const keys::Keyring& keyring, bool enforce_validity,
                   const std::function<void(uint64_t)>& progress);

}  // namespace reelfs::verify
