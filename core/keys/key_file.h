// Telling a key list, a KDM and a zip apart by content.
#pragma once

#include "core/keys/kdm.h"

namespace reelfs::keys {

inline constexpr uint64_t kMaxKeyFileSize = 64 * kMiB;
inline constexpr uint64_t kMaxZipSize = 256 * kMiB;

// Reads a whole file, or a pipe such as <(gpg -d ...), into secret memory. Throws Error: kSystem,
// or kUnsupported if it is past its limit.
crypto::Secret ReadSecretFile(const std::string& path);

// Whatever is wrong with the content is told in the result. If that has no keys, it has a message.
KeyFile ReadKeyFile(const std::string& name, ByteView stored, const Recipient& recipient);

}  // namespace reelfs::keys
