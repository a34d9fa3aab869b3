// The generator of test files derives MIC keys with the product's own code, so a mistake there
// would cancel out. These answers are the keys under which files written by asdcplib have their
// MICs.
#include "core/track/mic.h"
#include "tests/support/checks.h"

namespace reelfs::test {
namespace {

TEST(MicKey, SmpteDerivationGivesKnownAnswers) {
  EXPECT_EQ(ToHex(track::DeriveSmpteMicKey(Hex("872c75320c187e8b536cb1c3a71cc384"))),
            "efe92db173f13e4c217f51f0e781f65b");
  EXPECT_EQ(ToHex(track::DeriveSmpteMicKey(Hex("395ee64ef416ad87eee2606cc3a2d2b8"))),
            "2edb01df71839a1fe8c06e005eb6c1a0");
}

TEST(MicKey, InteropDerivationGivesKnownAnswers) {
  EXPECT_EQ(ToHex(track::DeriveInteropMicKey(Hex("733cf3fbbd7ef313bc6730e4f68d5358"))),
            "e399795c136fe1f205b61ecfb084b7ca");
  EXPECT_EQ(ToHex(track::DeriveInteropMicKey(Hex("cfad202af7513b96434bd00004c65c9a"))),
            "246bf96634a8179a51690f7b23895815");
}

}  // namespace
}  // namespace reelfs::test
