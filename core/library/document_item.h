// The XML of a package in a library: as it is stored, and as it is rewritten.
#pragma once

#include "core/library/item.h"
#include "core/package/rewrite.h"

namespace reelfs {

// A file whose root element is that of an asset map, a packing list or a playlist, as stored.
class DocumentItem final : public Item {
 public:
  DocumentItem(std::shared_ptr<const StoredFile> file, package::DocumentKind kind)
      : Item(std::move(file), std::nullopt), kind_(kind) {}

  package::DocumentKind kind() const { return kind_; }
  // Throws Error: kDamaged if it does not parse, and kUnsupported past a limit.
  std::shared_ptr<const xml::Document> Parse();

 private:
  const package::DocumentKind kind_;
  std::mutex mutex_;
  std::optional<Error> verdict_;
};

// A rewritten document. Its size is known at once; its first read waits for any hashes in it.
class RewrittenItem final : public Item {
 public:
  // `assets` has the item of each of the slots, in their order.
  RewrittenItem(std::shared_ptr<const StoredFile> file,
                std::shared_ptr<const xml::Document> document, package::Rewritten rewritten,
                std::vector<std::shared_ptr<Item>> assets);

  uint64_t Size() override;
  bool IsConverted() override { return true; }
  std::shared_ptr<const View> Open() override;
  Bytes ViewHash(crypto::Algorithm algorithm) override;
  bool KnowsViewHash(crypto::Algorithm algorithm) override;
  std::vector<AwaitedHash> AwaitedHashes() override;

 private:
  class Text;

  const std::shared_ptr<Text> text_;
};

}  // namespace reelfs
