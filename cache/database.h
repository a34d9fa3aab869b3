// The LMDB environment. Only the helper process uses it, because a damaged file can crash LMDB.
#pragma once

#include <lmdb.h>
#include <sys/types.h>

#include <functional>
#include <memory>
#include <stdexcept>

#include "core/base/bytes.h"
#include "core/base/owned.h"

namespace reelfs::cache {

class DatabaseError : public std::runtime_error {
 public:
  explicit DatabaseError(int code) : std::runtime_error(mdb_strerror(code)), code_(code) {}

  int code() const { return code_; }
  // Whether the files in `folder` are proven to be at fault, and not the disk, memory or others.
  bool IsDamage(const std::string& folder) const;

 private:
  int code_;
};

// Keys and values, in at most `max_size` bytes of disk. For one thread; any number of processes
// may share the folder. Methods throw DatabaseError.
class Database {
 public:
  // Opens it for reading only if the folder cannot be written.
  Database(std::string folder, uint64_t max_size);

  // Those who have the files open notice these two with IsCurrent.
  // Unlinks the files, and any that were set aside.
  static void Remove(const std::string& folder);
  // Renames the data, and returns its new name.
  static std::string SetAside(const std::string& folder);
  bool IsCurrent() const;

  // Calls `use` with the value, which is valid only during the call. Returns false if there is
  // none.
  bool Get(ByteView key, const std::function<void(ByteView)>& use);
  // Makes room by evicting what was used least recently.
  void Put(ByteView key, ByteView value);
  void Erase(const std::vector<Bytes>& keys);
  void ForEach(const std::function<void(ByteView key, ByteView value)>& use);

  // Commits are not flushed one by one: after a power cut the worst case is a rebuild.
  void Flush();

 private:
  class Transaction;

  void Open(unsigned flags);
  void CheckWritten(ByteView key, ByteView value);
  uint64_t UsedBytes();
  void EvictDownTo(uint64_t bytes);
  void Write(ByteView key, std::optional<ByteView> value);

  const std::string folder_;
  const uint64_t max_size_;
  Owned<MDB_env, mdb_env_close> environment_;
  MDB_dbi records_ = 0;
  MDB_dbi uses_ = 0;  // When each record was last used.
  ino_t inode_ = 0;
  size_t last_written_ = 0;  // The ID of our last transaction.
  bool read_only_ = false;
};

}  // namespace reelfs::cache
