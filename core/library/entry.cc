#include "core/library/entry.h"

namespace reelfs {
namespace {

class RefusedItem final : public Item {
 public:
  RefusedItem(std::shared_ptr<const StoredFile> file, Error error)
      : Item(std::move(file), std::nullopt), error_(std::move(error)) {}

  void CheckOpen() override { throw Error(error_); }
  std::shared_ptr<const View> Open() override { throw Error(error_); }

 private:
  const Error error_;
};

}  // namespace

uint64_t Version::VariantOf(ByteView inputs) {
  // Never 0 or kRefused.
  return LoadBigEndian(crypto::Digest::Of(crypto::Algorithm::kSha256, inputs)) | 2;
}

void Version::AppendTo(Bytes& inputs) const {
  for (const uint64_t field :
       {file.device, file.inode, file.size, static_cast<uint64_t>(file.modified_ns),
        static_cast<uint64_t>(file.changed_ns), variant}) {
    AppendBigEndian(inputs, field, 8);
  }
}

Entry Entry::Refused(std::shared_ptr<const StoredFile> file, const Error& error) const {
  return {source_path,
          status,
          std::make_shared<RefusedItem>(std::move(file), error),
          {version.type, version.file, Version::kRefused}};
}

}  // namespace reelfs
