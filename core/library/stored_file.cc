#include "core/library/stored_file.h"

namespace reelfs {

std::shared_ptr<SourceFile> StoredFile::Open() const {
  auto source = std::make_shared<SourceFile>(name_, path_);
  if (source->identity() != identity_) {
    Fail(Fault::kChanged, "{}: changed while it was being opened; open it again", name_);
  }
  return source;
}

RecordKey StoredFile::KeyOf(const std::string& record) const {
  {
    const std::lock_guard lock(mutex_);
    if (!stamp_.empty()) return {path_, record, stamp_};
  }
  const std::shared_ptr<SourceFile> source = Open();
  source->ExpectRandomAccess();
  Bytes stamp = source->Stamp();
  const std::lock_guard lock(mutex_);
  stamp_ = std::move(stamp);
  return {path_, record, stamp_};
}

std::optional<Bytes> StoredFile::Recall(const std::string& record) const {
  std::optional<Bytes> value = services_.store->Get(KeyOf(record));
  ++(value ? services_.counters.cache_hits : services_.counters.cache_misses);
  return value;
}

void StoredFile::Keep(const std::string& record, ByteView value) const {
  services_.store->Put(KeyOf(record), value);
}

}  // namespace reelfs
