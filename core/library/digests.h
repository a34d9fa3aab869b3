// MXF-DIGESTs, and the plain hashes that packing lists give.
#pragma once

#include "core/io/parallel.h"
#include "core/keys/key_store.h"
#include "core/library/entry.h"

namespace reelfs {

// A hash of the whole of an entry's view.
struct WantedHash {
  Entry entry;
  crypto::Algorithm algorithm = crypto::Algorithm::kSha1;
};

// Each is computed once, and then kept as a record. That of a view needs the key even so. Entries
// are those of regular files. Safe from any thread. Methods are interruptible and throw Error.
class Digests {
 public:
  enum class Of : uint8_t { kSource, kView };

  Digests(Records& records, const keys::KeyStore& keys) : records_(records), keys_(keys) {}

  std::string MxfDigest(const Entry& entry, Of of) const;
  Bytes Hash(const WantedHash& wanted) const;

  // These compute nothing.
  bool KnowsMxfDigest(const Entry& entry, Of of) const;
  bool KnowsHash(const WantedHash& wanted) const;

  // For a caller that has read the whole view anyway.
  void KeepHash(const WantedHash& wanted, ByteView hash) const;

 private:
  using Hasher = std::function<std::string(const View&)>;

  std::shared_ptr<const std::string> Recall(const Entry& entry, const std::string& record) const;
  std::string Compute(const Entry& entry, Of of, std::string_view kind, const Hasher& hasher) const;
  Results::Key KeyOf(const Entry& entry, const std::string& record) const;

  Records& records_;
  const keys::KeyStore& keys_;
  // Each large file that is being hashed holds tens of megabytes. The work shares the gate, because
  // it may outlive this object.
  const std::shared_ptr<Gate> hashing_ = std::make_shared<Gate>(2, std::chrono::seconds(2));
};

}  // namespace reelfs
