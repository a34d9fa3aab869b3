#include "core/keys/key.h"

namespace reelfs::keys {

std::string_view NameOf(Signature signature) {
  constexpr std::array<std::string_view, 6> kNames = {"",          "absent", "bad",
                                                      "unchecked", "good",   "trusted"};
  return kNames[static_cast<size_t>(signature)];
}

}  // namespace reelfs::keys
