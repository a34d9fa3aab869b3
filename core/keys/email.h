// Saved emails, which is how KDMs arrive.
#pragma once

#include "core/crypto/secret.h"

namespace reelfs::keys {

struct EmailPart {
  std::string name;  // Empty if it has no file name, as the text of the message has not.
  crypto::Secret content;
};

// Whether the text starts with the headers of a message or a mailbox.
bool IsEmail(ByteView stored);

// All but pictures, also from forwarded messages, as they were before they were encoded. Safe from
// any thread. Throws Error(kDamaged) or kUnsupported, naming `name`.
std::vector<EmailPart> ReadEmail(const std::string& name, ByteView stored);

}  // namespace reelfs::keys
