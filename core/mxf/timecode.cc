#include "core/mxf/timecode.h"

#include "core/mxf/file_package.h"

namespace reelfs::mxf {
namespace {

constexpr uint16_t kStartTimecode = 0x1501;
constexpr uint16_t kRoundedTimecodeBase = 0x1502;
constexpr uint16_t kDropFrame = 0x1503;

}  // namespace

Timecode Timecode::Of(const HeaderMetadata& metadata) {
  Timecode timecode;
  const Rational rate = timecode.edit_rate = FilePackage::Of(metadata).edit_rate;
  if (!rate.valid()) return timecode;
  // Sound may count its edit units in samples.
  const uint64_t rounded = (uint64_t{rate.numerator} + rate.denominator / 2) / rate.denominator;
  timecode.base = rounded >= 1 && rounded <= 300 ? static_cast<uint32_t>(rounded) : 24;
  const MetadataSet* const component = metadata.Find(SetKind::kTimecodeComponent);
  if (component != nullptr && component->Number(kRoundedTimecodeBase) == timecode.base) {
    timecode.start = component->Number(kStartTimecode).value_or(0) & 0xffffffff;
    timecode.drop_frame = component->Number(kDropFrame).value_or(0) != 0 && timecode.base % 30 == 0;
  }
  return timecode;
}

std::string Timecode::At(uint64_t edit_unit) const {
  if (base == 0) return {};

  uint64_t frame =
      start + (counts_samples() ? edit_unit * base / (edit_rate.numerator / edit_rate.denominator)
                                : edit_unit);
  if (drop_frame) {
    // Numbers are skipped at each minute but every tenth.
    const uint64_t skipped = base / 15;
    const uint64_t minute = 60 * base - skipped;
    const uint64_t rest = frame % (10 * minute + skipped);
    frame += 9 * skipped * (frame / (10 * minute + skipped)) +
             (rest > skipped ? skipped * ((rest - skipped) / minute) : 0);
  }
  const uint64_t seconds = frame / base;
  return fmt::format("{:02}:{:02}:{:02}{}{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60,
                     drop_frame ? ';' : ':', frame % base);
}

}  // namespace reelfs::mxf
