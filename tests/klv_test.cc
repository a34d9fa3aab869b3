#include "core/base/text.h"
#include "core/mxf/klv_reader.h"
#include "core/mxf/mxf_digest.h"
#include "tests/support/checks.h"

namespace reelfs::test {
namespace {

uint64_t Ber(std::string_view hex) {
  const Bytes bytes = Hex(hex);
  ByteReader reader(bytes);
  return mxf::ReadBer(reader);
}

TEST(Klv, ReadsEveryDefiniteLength) {
  EXPECT_EQ(Ber("7f"), 127U);
  EXPECT_EQ(Ber("8180"), 128U);
  EXPECT_EQ(Ber("880000000100000000"), 4 * kGiB);
  EXPECT_EQ(Ber("8a00000000000000000105"), 0x105U);
  for (const char* const bad : {"80", "8301", "88ffffffffffffffff", "89010000000000000000"}) {
    EXPECT_THROW(Ber(bad), Malformed) << bad;
  }
}

TEST(Klv, FillHasAFourByteLengthUntilItDoesNotFit) {
  const auto length = [](uint64_t size) {
    return ToHex(mxf::FillHeader(mxf::kFillKey, size)).substr(32);
  };
  EXPECT_EQ(length(20), "83000000");
  EXPECT_EQ(length(16 * kMiB + 19), "83ffffff");
  EXPECT_EQ(length(16 * kMiB + 20), "880000000000fffffb");
}

TEST(Klv, GridFillIsTheSmallestThatIsAPacket) {
  EXPECT_EQ(mxf::GridFill(1024, 512), 0U);
  EXPECT_EQ(mxf::GridFill(492, 512), 20U);
  EXPECT_EQ(mxf::GridFill(493, 512), 531U);
  EXPECT_EQ(mxf::GridFill(7, 4), 21U);
  EXPECT_EQ(mxf::GridFill(7, 0), 0U);
}

TEST(Klv, ARunInEndsWithin64KiB) {
  TrackSpec spec = SmallTrack(1);
  for (const size_t run_in : {0U, 1U, 65535U, 65536U}) {
    spec.run_in = run_in;
    const MemoryView file("a.mxf", BuildTrack(spec, Form::kPlaintext).bytes);
    EXPECT_EQ(mxf::FindRunIn(file).value_or(99), run_in < 65536 ? run_in : 99);
  }
}

TEST(MxfDigest, IsTheSameHoweverPacketsAreBatched) {
  std::vector<uint64_t> sizes(5000, 90);
  sizes.insert(sizes.begin() + 100, {3 * kMiB, 0, 21 * kMiB + 5, kMiB, 2 * kMiB + 1});
  TrackSpec spec = TrackSpec::Frames(sizes);
  spec.run_in = 17;
  const Bytes file = BuildTrack(spec, Form::kPlaintext).bytes;
  EXPECT_EQ(mxf::ComputeMxfDigest(MemoryView("a.mxf", file)), SimpleMxfDigest(file));
}

TEST(MxfDigest, RefusesWhatIsNotWholePackets) {
  Bytes file = BuildTrack(SmallTrack(), Form::kPlaintext).bytes;
  file.pop_back();
  EXPECT_TRUE(Fails([&] { mxf::ComputeMxfDigest(MemoryView("a.mxf", file)); }, Fault::kDamaged,
                    {"cut short"}));
  EXPECT_TRUE(Fails([] { mxf::ComputeMxfDigest(MemoryView("a.txt", Bytes(99))); },
                    Fault::kUnsupported, {"not an MXF"}));
}

TEST(Text, NamesCannotSteerATerminal) {
  EXPECT_EQ(Printable("caf\xc3\xa9\n\x1b[2J\xff\xc2\x9b"),
            "caf\xc3\xa9\\x0a\\x1b[2J\\xff\\xc2\\x9b");
  EXPECT_EQ(ValidUtf8("a\n\xe9"), "a\n\\xe9");
}

}  // namespace
}  // namespace reelfs::test
