#include "core/track/triplet_sizer.h"

namespace reelfs::track {
namespace {

// The usual items around a value, with the most padding.
constexpr uint64_t kUsualOverhead = 172;

std::optional<TripletHead> TryReadHead(const mxf::Klv& klv, mxf::KlvReader& reader) {
  try {
    return TripletHead::Read(klv,
                             [&](Range range) { return reader.Peek(range.begin, range.size()); });
  } catch (const Malformed&) {
    return std::nullopt;
  }
}

// Which context it belongs to is not known yet, so either reading of the lengths will do.
bool LengthsAgree(const TripletHead& head) {
  try {
    head.CheckLengths(false);
    return head.klv.size() - head.PlaintextSize() <= mxf::kMaxResize;
  } catch (const Malformed&) {
    return false;
  }
}

}  // namespace

bool IsMeantAsTriplet(const mxf::Klv& klv, mxf::KlvReader& reader) {
  int differences = 0;
  for (size_t i = 0; i < klv.key.size(); ++i) {
    if (i != 7 && klv.key[i] != kEncryptedTriplet[i]) ++differences;
  }
  return differences == 0 || (differences == 1 && TryReadHead(klv, reader));
}

std::optional<mxf::Converted> TripletSizer::operator()(const mxf::Klv& klv,
                                                       mxf::KlvReader& reader) {
  if (!IsMeantAsTriplet(klv, reader)) return std::nullopt;
  const std::optional<TripletHead> head = TryReadHead(klv, reader);
  const bool good = head && LengthsAgree(*head);
  guessed_ = guessed_ || !good || !IsTriplet(klv.key);
  if (!good) return Guess(klv, head);
  samples_.Sample(*head);
  last_good_ = head;
  return mxf::Converted{head->source_key, head->PlaintextSize()};
}

mxf::Converted TripletSizer::Guess(const mxf::Klv& klv,
                                   const std::optional<TripletHead>& head) const {
  const Ul key = last_good_ ? last_good_->source_key : head ? head->source_key : klv.key;
  // Its own Source Length, if the damage lies elsewhere.
  if (head && head->source_length < klv.length &&
      klv.length - head->source_length <= 2 * kUsualOverhead &&
      head->source_length <= head->encrypted_source_value.size() &&
      head->encrypted_source_value.size() - head->source_length <= 3 * crypto::kAesBlock) {
    return {key, head->PlaintextSize()};
  }
  if (last_good_ && last_good_->klv.size() == klv.size()) return {key, last_good_->PlaintextSize()};
  const bool room = klv.size() > kUsualOverhead + mxf::kMinFillSize;
  return {key, room ? klv.size() - kUsualOverhead : klv.size()};
}

}  // namespace reelfs::track
