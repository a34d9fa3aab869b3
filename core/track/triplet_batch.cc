#include "core/track/triplet_batch.h"

#include "core/mxf/klv_reader.h"
#include "core/mxf/layout.h"

namespace reelfs::track {
namespace {

void Mark(Triplet& triplet, Flaw flaw, std::string problem) {
  triplet.flaw = flaw;
  triplet.problem = std::move(problem);
}

// It must have a check value, or nothing could show that it is under the file's key.
bool FitsSoleContext(const TripletHead& head, const TrackInfo& info) {
  if (info.contexts.size() != 1 || !info.contexts[0].has_cipher() || !head.has_ciphertext())
    return false;
  try {
    head.CheckLengths(true);
    return true;
  } catch (const Malformed&) {
    return false;
  }
}

}  // namespace

TripletBatch::TripletBatch(const View& source, const TrackInfo& info,
                           const std::vector<ContextKeys>& keys)
    : info_(info),
      keys_(keys),
      fetch_([this](Range range) { return Fetch(range); }),
      bulk_(source),
      piecemeal_(source) {}

void TripletBatch::Load(Range range) { bulk_.Load(range); }

ByteView TripletBatch::Fetch(Range range) {
  return (bulk_.Holds(range) ? bulk_ : piecemeal_).Get(range);
}

crypto::AesCbc* TripletBatch::CipherOf(size_t context) {
  if (keys_.empty() || keys_[context].cipher_key.empty()) return nullptr;
  return &ciphers_
              .try_emplace(context, keys_[context].cipher_key, crypto::AesCbc::Direction::kDecrypt)
              .first->second;
}

Triplet TripletBatch::Open(Range stored) {
  Triplet triplet;
  triplet.stored = stored;
  try {
    ByteReader reader(Fetch(stored.Within({0, stored.begin + mxf::KlvReader::kHeadBytes})));
    const mxf::Klv klv = mxf::ReadKlv(reader, stored.begin);
    if (!IsTriplet(klv.key) || klv.end() != stored.end)
      throw Malformed("its key or length is damaged");
    const TripletHead& head = triplet.head.emplace(TripletHead::Read(klv, fetch_));
    const std::optional<size_t> context = info_.FindContext(head.context_link);
    triplet.context = context.value_or(0);
    head.CheckLengths(context && info_.contexts[*context].has_cipher());
    if (!context) {
      Mark(triplet, FitsSoleContext(head, info_) ? Flaw::kStrayLink : Flaw::kContextLink,
           fmt::format("its context link {} names no Cryptographic Context of this file",
                       ToString(head.context_link)));
    }
  } catch (const Malformed& cause) {
    Mark(triplet, Flaw::kLengths, cause.what());
  }
  return triplet;
}

void TripletBatch::Examine(const std::vector<Triplet*>& triplets, bool check_mics,
                           const MicChecker::Reached& reached) {
  std::map<size_t, std::vector<Triplet*>> with_mic;
  for (Triplet* const triplet : triplets) {
    if (triplet->flaw == Flaw::kLengths) continue;
    try {
      const bool unknown =
          !info_.contexts.empty() && info_.contexts[triplet->context].has_unknown_mic();
      triplet->integrity = IntegrityPack::Read(*triplet->head, fetch_, !unknown);
    } catch (const Malformed& cause) {
      Mark(*triplet, Flaw::kLengths, cause.what());
    }
    const bool stray = triplet->flaw == Flaw::kStrayLink;
    if (triplet->flaw != Flaw::kNone && !stray) continue;
    crypto::AesCbc* const cipher = CipherOf(triplet->context);
    if (cipher != nullptr && triplet->head->has_ciphertext() &&
        !triplet->head->check.Passes(*cipher)) {
      Mark(*triplet, stray ? Flaw::kContextLink : Flaw::kCheckBlock,
           stray ? triplet->problem : "its check value is damaged, or under another key");
    } else if (check_mics && triplet->integrity->mic && !keys_.empty() &&
               keys_[triplet->context].mic) {
      with_mic[triplet->context].push_back(triplet);
    }
  }
  for (const auto& [context, group] : with_mic) CheckMics(group, context, reached);
}

void TripletBatch::CheckMics(const std::vector<Triplet*>& triplets, size_t context,
                             const MicChecker::Reached& reached) {
  std::vector<const IntegrityPack*> packs;
  packs.reserve(triplets.size());
  for (const Triplet* const triplet : triplets) packs.push_back(&*triplet->integrity);
  const std::vector<bool> matches = keys_[context].mic->Check(packs, bulk_, reached);
  for (size_t i = 0; i < triplets.size(); ++i) {
    triplets[i]->mic_matched = matches[i];
    if (!matches[i]) Mark(*triplets[i], Flaw::kMic, "its MIC does not match its content");
  }
}

void TripletBatch::Decrypt(const Triplet& triplet, Range part, MutableBytes out) {
  const TripletHead& head = *triplet.head;
  const uint64_t header_size = head.PlaintextSize() - head.source_length;
  if (part.begin < header_size) mxf::CopyOverlap(head.PlaintextHeader(), 0, part, out);
  if (part.end <= header_size) return;
  const Range value{std::max(part.begin, header_size) - header_size, part.end - header_size};
  DecryptValue(head, CipherOf(triplet.context), value, out.last(value.size()), fetch_);
}

}  // namespace reelfs::track
