// The labels of ST 429-6.
#pragma once

#include "core/mxf/labels.h"

namespace reelfs::track {

using mxf::MakeUl;
using mxf::Ul;

inline constexpr Ul kEncryptedTriplet = MakeUl("060e2b34020401010d010301027e0100");
inline constexpr Ul kInteropTriplet = MakeUl("060e2b34020401070d010301027e0100");

inline constexpr Ul kEncryptedContainer = MakeUl("060e2b34040101070d010301020b0100");
inline constexpr Ul kEncryptedClipContainer = MakeUl("060e2b340401010d0d010301020b0200");
inline constexpr Ul kEncryptedFrameContainer = MakeUl("060e2b340401010d0d010301020b0300");

inline constexpr Ul kCryptographicScheme = MakeUl("060e2b34040101070d01040102010100");
inline constexpr Ul kCryptographicFramework = MakeUl("060e2b34025301010d01040102010000");
inline constexpr Ul kCryptographicContext = MakeUl("060e2b34025301010d01040102020000");

inline constexpr Ul kAes128Cbc = MakeUl("060e2b34040101070209020101000000");
inline constexpr Ul kHmacSha1 = MakeUl("060e2b34040101070209020201000000");

// OP-Atom as it was drafted. Only the registry version tells it from SMPTE's.
inline constexpr Ul kInteropOpAtom = MakeUl("060e2b34040101010d01020110000000");

inline bool IsEncryptedContainer(const Ul& label) {
  return mxf::Same(label, kEncryptedContainer, 14);
}
inline bool IsTriplet(const Ul& key) { return mxf::Same(key, kEncryptedTriplet); }

}  // namespace reelfs::track
