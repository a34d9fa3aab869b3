#include "core/library/document_item.h"

#include "core/base/log.h"
#include "core/base/text.h"

namespace reelfs {

std::shared_ptr<const xml::Document> DocumentItem::Parse() {
  auto& documents = file().services().documents;
  if (std::shared_ptr<const xml::Document> known = documents.Get(file().path(), file().identity()))
    return known;
  if (const std::lock_guard lock(mutex_); verdict_) throw Error(*verdict_);
  try {
    xml::CheckSize(file().name(), file().identity().size);
    auto document = std::make_shared<const xml::Document>(
        file().name(), file().Open()->Read({0, file().identity().size}));
    documents.Put(file().path(), file().identity(), document);
    return document;
  } catch (const Error& error) {
    if (!error.IsVerdict()) throw;
    const std::lock_guard lock(mutex_);
    if (!verdict_ && error.fault() == Fault::kDamaged)
      log::Warning("{}; it is shown as it is stored", error.what());
    verdict_ = error;
    throw;
  }
}

class RewrittenItem::Text final : public View {
 public:
  Text(std::string name, std::shared_ptr<const xml::Document> document,
       package::Rewritten rewritten, std::vector<std::shared_ptr<Item>> assets)
      : name_(std::move(name)),
        document_(std::move(document)),
        rewritten_(std::move(rewritten)),
        assets_(std::move(assets)) {}

  const std::string& name() const override { return name_; }
  uint64_t size() const override { return rewritten_.bytes.size(); }

  std::vector<AwaitedHash> Awaited() const {
    std::vector<AwaitedHash> awaited;
    for (size_t i = 0; i < assets_.size(); ++i) {
      const crypto::Algorithm algorithm = rewritten_.slots[i].algorithm;
      if (!assets_[i]->KnowsViewHash(algorithm)) awaited.push_back({assets_[i], algorithm});
    }
    return awaited;
  }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override {
    const Gate::Place only_one(filling_);
    if (!filled_) filled_ = WithHashes();
    std::copy_n(&(*filled_)[offset], out.size(), out.begin());
  }

  // Each asset hashes its view once, however many lists or readers want it.
  Bytes WithHashes() const {
    std::vector<AwaitedHash> awaited = Awaited();
    if (!awaited.empty()) {
      uint64_t bytes = 0;
      for (const AwaitedHash& hash : awaited) bytes += hash.item->Size();
      log::Write(bytes > kGiB ? log::Level::kWarning : log::Level::kInfo,
                 WithRemedy(fmt::format("{}: waiting for the hashes of {} ({})", name_,
                                        Count(awaited.size(), "decrypted asset"), HumanSize(bytes)),
                            Remedy::kAvoidHashing));
    }
    // The largest first, so that the others are done beside it.
    std::stable_sort(awaited.begin(), awaited.end(),
                     [](const AwaitedHash& a, const AwaitedHash& b) {
                       return a.item->file().identity().size > b.item->file().identity().size;
                     });
    ParallelFor(awaited.size(), WorkerCount(),
                [&](size_t i) { awaited[i].item->ViewHash(awaited[i].algorithm); });
    Bytes bytes = rewritten_.bytes;
    for (size_t i = 0; i < assets_.size(); ++i) {
      const package::Rewritten::Slot& slot = rewritten_.slots[i];
      package::FillSlot(*document_, slot, assets_[i]->ViewHash(slot.algorithm), bytes);
    }
    return bytes;
  }

  const std::string name_;
  const std::shared_ptr<const xml::Document> document_;
  const package::Rewritten rewritten_;
  const std::vector<std::shared_ptr<Item>> assets_;
  mutable Gate filling_{1};
  mutable std::optional<Bytes> filled_;
};

RewrittenItem::RewrittenItem(std::shared_ptr<const StoredFile> file,
                             std::shared_ptr<const xml::Document> document,
                             package::Rewritten rewritten,
                             std::vector<std::shared_ptr<Item>> assets)
    : Item(std::move(file), std::nullopt),
      text_(std::make_shared<Text>(this->file().name(), std::move(document), std::move(rewritten),
                                   std::move(assets))) {}

uint64_t RewrittenItem::Size() { return text_->size(); }

std::shared_ptr<const View> RewrittenItem::Open() { return text_; }

// It depends on other files and on keys, so it is never cached; a playlist is quick to hash.
Bytes RewrittenItem::ViewHash(crypto::Algorithm algorithm) {
  return crypto::Digest::Of(algorithm, text_->Read({0, text_->size()}));
}

bool RewrittenItem::KnowsViewHash(crypto::Algorithm /*algorithm*/) {
  return text_->Awaited().empty();
}

std::vector<Item::AwaitedHash> RewrittenItem::AwaitedHashes() { return text_->Awaited(); }

}  // namespace reelfs
