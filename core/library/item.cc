#include "core/library/item.h"

#include "core/base/log.h"
#include "core/io/stream.h"
#include "core/mxf/mxf_digest.h"
#include "core/track/track_info.h"

namespace reelfs {
namespace {

constexpr std::string_view kMxfDigest = "mxf-digest";

std::string_view NameOf(crypto::Algorithm algorithm) {
  constexpr std::array<std::string_view, 4> kNames = {"sha1", "sha256", "sha384", "sha512"};
  return kNames[static_cast<size_t>(algorithm)];
}

// Reads a view in its turn among those being hashed, and shows the gate that it is getting on.
class Queued final : public View {
 public:
  Queued(const View& view, Gate& gate) : view_(view), place_(gate) {}

  const std::string& name() const override { return view_.name(); }
  uint64_t size() const override { return view_.size(); }
  uint64_t Cut(uint64_t from, uint64_t limit) const override { return view_.Cut(from, limit); }
  std::optional<uint64_t> RecordEnd(uint64_t offset) const override {
    return view_.RecordEnd(offset);
  }
  void WillNeed(Range range) const override { view_.WillNeed(range); }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override {
    view_.ReadAt(offset, out);
    place_.ShowProgress();
  }

  const View& view_;
  const Gate::Place place_;
};

}  // namespace

Item::Ids Item::IdsOf(const track::TrackInfo& info) {
  Ids ids{info.package.asset_id, {}};
  for (const track::CryptographicContext& context : info.contexts) {
    const std::string id = ToUrn(context.key_id);
    const bool listed = std::count(ids.key_ids.begin(), ids.key_ids.end(), id) > 0;
    if (context.has_cipher() && !listed) ids.key_ids.push_back(id);
  }
  return ids;
}

Item::Ids Item::ReadIds() {
  if (!run_in_) return {};
  const std::shared_ptr<SourceFile> source = file_->Open();
  try {
    mxf::KlvReader reader(*source);
    const mxf::Partition header = mxf::ReadPartition(reader, *run_in_);
    return IdsOf(track::TrackInfo::Read(*source, {&header, 1}));
  } catch (const Error& error) {
    if (!error.IsVerdict()) throw;
    return {};
  }
}

std::string Item::RecordName(Digest which, std::string_view kind) {
  const bool converted = which == Digest::kOfView && IsConverted();
  return fmt::format("{}/{}", kind, converted ? ViewName() : "source");
}

Once<std::string>& Item::Slot(const std::string& record) {
  const std::lock_guard lock(mutex_);
  return hashes_[record];
}

std::optional<std::string> Item::Known(const std::string& record) {
  Once<std::string>& slot = Slot(record);
  if (std::optional<std::string> value = slot.Peek()) return value;
  const std::optional<Bytes> cached = file_->Recall(record);
  if (!cached) return std::nullopt;
  slot.Set(std::string(AsText(*cached)));
  return slot.Peek();
}

std::string Item::Hash(Digest which, std::string_view hash, const Hasher& hasher) {
  if (which == Digest::kOfView) CheckOpen();
  const std::string record = RecordName(which, hash);
  if (std::optional<std::string> known = Known(record)) return *known;
  const std::shared_ptr<const View> view = which == Digest::kOfView ? Open() : file_->Open();
  return Slot(record).Get([file = file_, view, record, hasher] {
    const bool large = view->size() > kBatchBytes / 4;
    if (large) LowerThreadPriority();
    std::string value = large ? hasher(Queued(*view, file->services().hashing)) : hasher(*view);
    ++file->services().counters.files_hashed;
    log::Info("{}: hashed for {}", file->name(), record);
    file->Keep(record, AsBytes(value));
    return value;
  });
}

std::string Item::MxfDigest(Digest which) { return Hash(which, kMxfDigest, mxf::ComputeMxfDigest); }

std::optional<std::string> Item::KnownMxfDigest(Digest which) {
  if (which == Digest::kOfView) CheckOpen();
  return Known(RecordName(which, kMxfDigest));
}

Bytes Item::ViewHash(crypto::Algorithm algorithm) {
  return ToBytes(AsBytes(Hash(Digest::kOfView, NameOf(algorithm), [algorithm](const View& view) {
    crypto::Digest digest(algorithm);
    StreamView(view, [&](ByteView bytes) { digest.Update(bytes); });
    return std::string(AsText(digest.Finish()));
  })));
}

bool Item::KnowsViewHash(crypto::Algorithm algorithm) {
  return Known(RecordName(Digest::kOfView, NameOf(algorithm))).has_value();
}

void Item::KeepViewHash(crypto::Algorithm algorithm, ByteView hash) {
  const std::string record = RecordName(Digest::kOfView, NameOf(algorithm));
  Slot(record).Set(std::string(AsText(hash)));
  file_->Keep(record, hash);
}

}  // namespace reelfs
