// The inodes that the kernel knows of.
#pragma once

#include <unordered_map>

#include "core/library/library.h"

namespace reelfs::fs {

// A node is one version of one path. A file that changes gets a new node, and with it a new page
// cache, so a handle on the old one can never see the new bytes.
struct Node {
  std::string path;
  Version version;
  struct stat shown {};
  // The kernel has been told of it before its size was known. Only `version.file` holds so far.
  bool pending = false;

  // Takes all but the path, which others point into.
  void Update(const Node& other) {
    version = other.version;
    shown = other.shown;
    pending = other.pending;
  }
};

// Safe from any thread.
class Nodes {
 public:
  static constexpr uint64_t kRoot = 1;

  Nodes();

  // Counts one lookup of `node`, and returns its ID. IDs are never reused.
  uint64_t Remember(const Node& node);
  // Puts what has been found out in the place of a pending node.
  void Complete(uint64_t id, const Node& node);
  // Returns whether the kernel has now forgotten it altogether.
  bool Forget(uint64_t id, uint64_t lookups);

  // Throws Error(kSystem) for an ID that the kernel should not have.
  Node Get(uint64_t id) const;
  // Those of regular files, sorted.
  std::vector<std::string> FilePaths() const;

 private:
  struct Slot {
    Node node;
    uint64_t lookups = 0;
  };

  mutable std::mutex mutex_;
  std::unordered_map<uint64_t, Slot> slots_;
  // The newest node of each path; the keys point into `slots_`.
  std::unordered_map<std::string_view, uint64_t> newest_;
  uint64_t next_id_ = kRoot + 1;
};

// st_ino. It depends on the path alone, so it is the same in every mount of the library.
uint64_t InodeNumber(const std::string& path);

}  // namespace reelfs::fs
