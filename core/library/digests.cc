#include "core/library/digests.h"

#include "core/io/stream.h"
#include "core/mxf/mxf_digest.h"

namespace reelfs {
namespace {

constexpr std::string_view kMxfDigest = "mxf-digest";

std::string_view KindOf(crypto::Algorithm algorithm) {
  constexpr std::array<std::string_view, 4> kNames = {"sha1", "sha256", "sha384", "sha512"};
  return kNames[static_cast<size_t>(algorithm)];
}

// Empty for a view that depends on other files. Such a view is small, and is hashed each time.
std::string RecordName(const Entry& entry, Digests::Of of, std::string_view kind) {
  const ViewForm form = of == Digests::Of::kView ? entry.item->Form() : ViewForm();
  return form.format.empty() ? "" : fmt::format("{}/{}", kind, form.format);
}

// Reads a view in its turn among those being hashed, and shows the gate that it is getting on.
class QueuedView final : public View {
 public:
  QueuedView(const View& view, Gate& gate) : view_(view), place_(gate) {}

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

Results::Key Digests::KeyOf(const Entry& entry, const std::string& record) const {
  Results::Key key = entry.file.KeyOf(record);
  key.keyring = keys_.generation();
  return key;
}

// From memory or the store. Throws a verdict that still stands.
std::shared_ptr<const std::string> Digests::Recall(const Entry& entry,
                                                   const std::string& record) const {
  const Results::Key key = KeyOf(entry, record);
  if (auto known = records_.results().Peek<const std::string>(key)) return known;
  auto cached = records_.Recall<const std::string>(entry.file, record, AsText);
  if (cached) records_.results().Put(key, cached);
  return cached;
}

std::string Digests::Compute(const Entry& entry, Of of, std::string_view kind,
                             const Hasher& hasher) const {
  if (of == Of::kView) entry.item->CheckOpen();
  const std::string record = RecordName(entry, of, kind);
  if (record.empty()) return hasher(*entry.item->Open());
  if (const auto known = Recall(entry, record)) return *known;
  return *records_.results().Get<const std::string>(
      KeyOf(entry, record), {.own_thread = true},
      [&records = records_, gate = hashing_, entry, of, record, hasher] {
        const auto view = of == Of::kView ? entry.item->Open() : entry.file.Open();
        const bool large = view->size() > kBatchBytes / 4;
        if (large) LowerThreadPriority();
        const std::string value = large ? hasher(QueuedView(*view, *gate)) : hasher(*view);
        ++records.counters().files_hashed;
        log::Info("{}: hashed for {}", entry.file.name, record);
        records.Keep(entry.file, record, AsBytes(value));
        return std::make_shared<const std::string>(value);
      });
}

std::string Digests::MxfDigest(const Entry& entry, Of of) const {
  return Compute(entry, of, kMxfDigest, mxf::ComputeMxfDigest);
}

Bytes Digests::Hash(const WantedHash& wanted) const {
  const auto hasher = [algorithm = wanted.algorithm](const View& view) {
    crypto::Digest digest(algorithm);
    StreamView(view, [&](ByteView bytes) { digest.Update(bytes); });
    return std::string(AsText(digest.Finish()));
  };
  return ToBytes(AsBytes(Compute(wanted.entry, Of::kView, KindOf(wanted.algorithm), hasher)));
}

bool Digests::KnowsMxfDigest(const Entry& entry, Of of) const {
  const std::string record = RecordName(entry, of, kMxfDigest);
  return UnlessVerdict([&] { return Recall(entry, record) != nullptr; });
}

bool Digests::KnowsHash(const WantedHash& wanted) const {
  const std::string record = RecordName(wanted.entry, Of::kView, KindOf(wanted.algorithm));
  return record.empty() || UnlessVerdict([&] { return Recall(wanted.entry, record) != nullptr; });
}

void Digests::KeepHash(const WantedHash& wanted, ByteView hash) const {
  const std::string record = RecordName(wanted.entry, Of::kView, KindOf(wanted.algorithm));
  if (record.empty()) return;
  records_.results().Put(KeyOf(wanted.entry, record),
                         std::make_shared<const std::string>(AsText(hash)));
  records_.Keep(wanted.entry.file, record, hash);
}

}  // namespace reelfs
