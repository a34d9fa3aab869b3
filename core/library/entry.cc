#include "core/library/entry.h"

namespace reelfs {
namespace {

class StoredItem final : public Item {
 public:
  StoredItem(StoredFile file, std::optional<Error> refusal)
      : file_(std::move(file)), refusal_(std::move(refusal)) {}

  uint64_t Size() const override { return file_.identity.size; }
  ViewForm Form() const override { return {}; }
  void CheckOpen() const override {
    if (refusal_) throw Error(*refusal_);
  }
  std::shared_ptr<const View> Open() const override {
    CheckOpen();
    return file_.Open();
  }

 private:
  const StoredFile file_;
  const std::optional<Error> refusal_;
};

}  // namespace

uint64_t Version::VariantOf(ByteView inputs) {
  // Never 0 or kRefused.
  return LoadBigEndian(crypto::Digest::Of(crypto::Algorithm::kSha256, inputs)) | 2;
}

void Version::AppendTo(Bytes& inputs) const {
  Append(inputs, file.Serialize());
  AppendBigEndian(inputs, variant, 8);
}

Entry Entry::Showing(std::shared_ptr<const Item> other) const {
  return {file, status, version, std::move(other)};
}

Entry Entry::AsStored(const std::optional<Error>& refusal) const {
  Entry entry = Showing(std::make_shared<StoredItem>(file, refusal));
  entry.version.variant = refusal ? Version::kRefused : 0;
  return entry;
}

}  // namespace reelfs
