#include "core/library/track_item.h"

#include "core/track/skeleton_view.h"

namespace reelfs {

std::shared_ptr<const TrackSummary> TrackItem::Summary() {
  if (auto known = summary_.Peek()) return *known;
  if (std::optional<TrackSummary> cached = RecallSummary(file()))
    summary_.Set(std::make_shared<const TrackSummary>(std::move(*cached)));
  return summary_.Get([file = shared_file(), run_in = *run_in()] {
    return std::make_shared<const TrackSummary>(Summarise(*file, run_in));
  });
}

uint64_t TrackItem::Size() {
  const ViewOptions& options = file().services().options;
  return options.layout == ViewOptions::Layout::kAligned && !options.salvage ? Item::Size()
                                                                             : Summary()->size;
}

std::string TrackItem::ViewName() {
  // A hash of bytes that were never checked must not vouch for a view that would refuse them.
  const bool enforced = file().services().options.mic == track::MicPolicy::kEnforce;
  return fmt::format("{}{}", Summary()->form_name(), enforced ? "" : "-unchecked");
}

std::vector<track::ContextKeys> TrackItem::Unlock(const TrackSummary& summary) const {
  if (summary.refusal) throw Error(summary.refusal->error());
  const Services& services = file().services();
  track::TrackView::CheckPolicy(file().name(), summary.info, services.options.mic);
  return track::Unlock(file().name(), summary.info, *services.keys.keyring(),
                       services.keys.enforces_validity());
}

void TrackItem::CheckOpen() {
  if (const auto summary = Summary(); summary->has_triplets) Unlock(*summary);
}

std::shared_ptr<const mxf::Layout> TrackItem::Layout(const TrackSummary& summary,
                                                     const std::shared_ptr<const View>& source) {
  if (summary.refusal) throw Error(summary.refusal->error());
  const Gate::Place only_one(loading_);
  if (summary.form == TrackSummary::Form::kAligned) {
    std::shared_ptr<const track::AlignedPlan> plan = plan_.lock();
    if (!plan) plan_ = plan = LoadAlignedPlan(file(), *run_in());
    return std::make_shared<track::AlignedLayout>(source, std::move(plan));
  }
  std::shared_ptr<const mxf::ExtentMap> map = map_.lock();
  if (!map) map_ = map = LoadMap(file(), *run_in(), summary);
  return map;
}

std::shared_ptr<track::Ledger> TrackItem::LedgerFor(const std::vector<track::ContextKeys>& keys) {
  crypto::Digest digest(crypto::Algorithm::kSha256);
  for (const track::ContextKeys& context : keys) digest.Update(context.cipher_key);
  Bytes fingerprint = digest.Finish();
  const std::lock_guard lock(mutex_);
  if (!ledger_ || ledger_keys_ != fingerprint) {
    ledger_ = std::make_shared<track::Ledger>(&file().services().counters.mic_failures);
    ledger_keys_ = std::move(fingerprint);
  }
  return ledger_;
}

std::shared_ptr<const View> TrackItem::Open() {
  const std::shared_ptr<const TrackSummary> summary = Summary();
  if (!summary->has_triplets) return Item::Open();
  const std::vector<track::ContextKeys> keys = Unlock(*summary);
  const std::shared_ptr<const View> source = OpenTrackSource(file());
  return std::make_shared<track::TrackView>(source, Layout(*summary, source), summary->info, keys,
                                            file().services().options.mic, LedgerFor(keys));
}

std::shared_ptr<const View> TrackItem::OpenSkeleton() {
  const std::shared_ptr<const TrackSummary> summary = Summary();
  std::shared_ptr<const View> source = OpenTrackSource(file());
  if (!summary->has_triplets) return source;
  return std::make_shared<track::SkeletonView>(source, Layout(*summary, source));
}

bool TrackItem::IsDoubtful() {
  const auto summary = summary_.Peek();
  return summary && (*summary)->refusal && (*summary)->refusal->IsDoubtful();
}

void TrackItem::Prepare() {
  // The map can have been evicted while the summary stayed.
  if (const auto summary = Summary(); !summary->refusal) OpenSkeleton();
}

Item::Ids TrackItem::ReadIds() {
  const std::shared_ptr<const TrackSummary> summary = Summary();
  return summary->refusal ? Item::ReadIds() : IdsOf(summary->info);
}

}  // namespace reelfs
