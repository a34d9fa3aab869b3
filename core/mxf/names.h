// What the standards call labels and keys.
#pragma once

#include "core/mxf/labels.h"

namespace reelfs::mxf {

// "OP-Atom", "OP1a" and so on.
std::string OperationalPatternName(const Ul& label);
// "Preface", "Picture Element" and so on, or "Unknown".
std::string PacketName(const Ul& key);

}  // namespace reelfs::mxf
