// What a library shows at the path of a regular file.
#pragma once

#include "core/crypto/digest.h"
#include "core/io/once.h"
#include "core/library/stored_file.h"

namespace reelfs {

// An item stands for one state of its source: its size and bytes never change. This class shows
// the stored file as it is; other kinds of view derive from it.
//
// Safe from any thread. Methods that may take long are interruptible, and all may throw Error.
class Item {
 public:
  enum class Digest : uint8_t { kOfSource, kOfView };

  struct Ids {
    std::optional<Uuid> asset_id;
    std::vector<std::string> key_ids;  // As they are shown.
  };

  struct AwaitedHash {
    std::shared_ptr<Item> item;
    crypto::Algorithm algorithm = crypto::Algorithm::kSha1;
  };

  // `run_in` is that of an MXF file, and nothing for any other.
  Item(std::shared_ptr<const StoredFile> file, std::optional<uint64_t> run_in)
      : file_(std::move(file)), run_in_(run_in) {}
  Item(const Item&) = delete;
  Item& operator=(const Item&) = delete;
  virtual ~Item() = default;

  const StoredFile& file() const { return *file_; }
  const std::shared_ptr<const StoredFile>& shared_file() const { return file_; }
  std::optional<uint64_t> run_in() const { return run_in_; }
  bool is_mxf() const { return run_in_.has_value(); }

  // Exact, with or without a key. A file that has no view has its stored size.
  virtual uint64_t Size() { return file_->identity().size; }
  // Whether the view differs from the stored file, or would if it could be opened.
  virtual bool IsConverted() { return false; }
  // Whether the view is only what could be saved of a damaged file.
  virtual bool IsSalvaged() { return false; }
  // Throws what Open would for the file's content or keys, at less cost.
  virtual void CheckOpen() {}
  virtual std::shared_ptr<const View> Open() { return file_->Open(); }
  // The view's packets with any plaintext left out, which needs no key.
  virtual std::shared_ptr<const View> OpenSkeleton() { return Open(); }
  // Whether to make the item anew although its file is unchanged, to give a verdict a second look.
  virtual bool IsDoubtful() { return false; }
  // Puts in the cache whatever Open needs, even if there is no key yet.
  virtual void Prepare() {}
  virtual Ids ReadIds();

  // An MXF-DIGEST, computed once and then cached. That of the view needs the key even then.
  std::string MxfDigest(Digest which);
  // The same if it is known. Computes nothing.
  std::optional<std::string> KnownMxfDigest(Digest which);

  // A plain hash of the whole view, as packing lists give it; computed once and then cached.
  virtual Bytes ViewHash(crypto::Algorithm algorithm);
  virtual bool KnowsViewHash(crypto::Algorithm algorithm);
  // For a caller that has read the whole view anyway.
  void KeepViewHash(crypto::Algorithm algorithm, ByteView hash);
  // The hashes of other items that the first read of this one would have to compute.
  virtual std::vector<AwaitedHash> AwaitedHashes() { return {}; }

  // The name under which a result of that `kind` is cached.
  std::string RecordName(Digest which, std::string_view kind);

 protected:
  static Ids IdsOf(const track::TrackInfo& info);

  // Tells a converted view from the others that its source can have, in names of cached records.
  virtual std::string ViewName() { return {}; }

 private:
  using Hasher = std::function<std::string(const View&)>;

  Once<std::string>& Slot(const std::string& record);
  std::optional<std::string> Known(const std::string& record);
  std::string Hash(Digest which, std::string_view hash, const Hasher& hasher);

  const std::shared_ptr<const StoredFile> file_;
  const std::optional<uint64_t> run_in_;
  std::mutex mutex_;
  std::map<std::string, Once<std::string>> hashes_;
};

}  // namespace reelfs
