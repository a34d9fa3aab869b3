#include "core/mxf/mxf_digest.h"
#include "tests/support/checks.h"
#include "tests/support/track_forms.h"

namespace reelfs::test {
namespace {

std::shared_ptr<const View> Open(Bytes source, const TrackSpec& spec) {
  return OpenAligned(std::make_shared<MemoryView>("reel.mxf", std::move(source)), spec);
}

class AlignedForm : public testing::TestWithParam<std::string> {};

TEST_P(AlignedForm, HasEachEditUnitAtItsSourceOffset) {
  const TrackSpec& spec = TrackForms().at(GetParam());
  const TrackImage source = BuildTrack(spec, Form::kEncrypted);
  const TrackImage twin = BuildTrack(spec, Form::kPlaintext);
  const Bytes view = ReadAll(*Open(source.bytes, spec));
  ASSERT_EQ(view.size(), source.size);
  const Parsed parsed = ParseAndCheck(view);
  EXPECT_TRUE(parsed.essence == ParseAndCheck(twin.bytes).essence);
  EXPECT_EQ(parsed.entries, ParseAndCheck(source.bytes).entries);
  for (size_t unit = 0; unit < spec.units.size(); ++unit) {
    const size_t first = unit * spec.units[0].size();
    const uint64_t at = source.elements[first].begin;
    ASSERT_TRUE(SameBytes(Slice(view, {at, at + twin.elements[first].size()}),
                          Slice(twin.bytes, twin.elements[first])));
  }
}

INSTANTIATE_TEST_SUITE_P(Forms, AlignedForm, testing::ValuesIn(TrackFormNames()),
                         [](const auto& form) { return form.param; });

TEST(AlignedView, PutsNoFillBetweenTheEyes) {
  const TrackSpec spec = Stereoscopic(3);
  const TrackImage source = BuildTrack(spec, Form::kEncrypted);
  const TrackImage twin = BuildTrack(spec, Form::kPlaintext);
  const Range eyes{twin.elements[2].begin, twin.elements[3].end};
  const uint64_t at = source.elements[2].begin;
  EXPECT_TRUE(
      SameBytes(Open(source.bytes, spec)->Read({at, at + eyes.size()}), Slice(twin.bytes, eyes)));
}

TEST(AlignedView, ReadsOnlyTheHeaderTheIndexAndTheFrame) {
  for (const bool rip : {true, false}) {
    TrackSpec spec = TrackSpec::Frames(std::vector<uint64_t>(300, 70'000));
    spec.units_per_partition = 100;
    spec.random_index_pack = rip;
    const TrackImage image = BuildTrack(spec, Form::kEncrypted);
    const auto source = std::make_shared<CountingView>(image.bytes);
    const uint64_t at = image.elements[250].begin + 20;
    EXPECT_TRUE(
        SameBytes(OpenAligned(source, spec)->Read({at, at + 70'000}), spec.Value(250, 70'000)));
    EXPECT_LT(source->TakeCount(), 2 * 70'000U);
  }
}

TEST(AlignedView, WalksTinyFramesOnceHoweverManyAreAskedFor) {
  const TrackSpec spec = TrackSpec::Frames(std::vector<uint64_t>(20'000, 200));
  const TrackImage image = BuildTrack(spec, Form::kEncrypted);
  const auto source = std::make_shared<CountingView>(image.bytes);
  const Bytes view = OpenAligned(source, spec)->Read({0, image.size});
  EXPECT_TRUE(ParseAndCheck(view).essence ==
              ParseAndCheck(BuildTrack(spec, Form::kPlaintext).bytes).essence);
  // Once for the headers, and once for the content.
  EXPECT_LT(source->TakeCount(), 5 * image.size / 2);
}

TEST(AlignedView, ADigestChecksManyFramesAtOnce) {
  const TrackSpec spec = TrackSpec::Frames(std::vector<uint64_t>(24, 300'000));
  const Bytes stored = BuildTrack(spec, Form::kEncrypted).bytes;
  const auto source = std::make_shared<CountingView>(stored);
  EXPECT_EQ(mxf::ComputeMxfDigest(*OpenAligned(source, spec)),
            SimpleMxfDigest(ReadAll(*Open(stored, spec))));
  EXPECT_GT(source->largest_read(), 6 * 300'000U);
}

TEST(AlignedView, LosesOnlyTheEditUnitWhoseFramingIsDamaged) {
  const TrackSpec spec = SmallTrack();
  TrackImage source = BuildTrack(spec, Form::kEncrypted);
  const Bytes good = ReadAll(*Open(source.bytes, spec));
  const Range bad = source.elements[5];
  source.bytes[bad.begin] ^= 1;
  const auto view = Open(source.bytes, spec);
  EXPECT_TRUE(Fails(
      [&] {
        view->Read({bad.begin + 50, bad.begin + 60});
      },
      Fault::kDamaged, {"reel.mxf", std::to_string(bad.begin)}));
  for (const Range range : {Range{0, bad.begin}, Range{bad.end, source.size}}) {
    EXPECT_TRUE(SameBytes(view->Read(range), Slice(good, range)));
  }
}

TEST(AlignedView, RefusesAFileThatIsCutShort) {
  const TrackSpec spec = SmallTrack();
  const TrackImage source = BuildTrack(spec, Form::kEncrypted);
  for (const uint64_t size : {source.elements[4].begin, source.elements[4].begin + 99,
                              source.size - 70, source.size - 1}) {
    EXPECT_TRUE(Fails(
        [&] {
          Open(ToBytes(Slice(source.bytes, {0, size})), spec);
        },
        Fault::kDamaged, {"cut short"}));
  }
}

}  // namespace
}  // namespace reelfs::test
