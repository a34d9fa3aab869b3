#include "fs/nodes.h"

#include "core/crypto/digest.h"

namespace reelfs::fs {

Nodes::Nodes() { slots_[kRoot] = {{"", {S_IFDIR, {}, 0}, {}}, 1}; }

uint64_t Nodes::Remember(const Node& node) {
  const std::lock_guard lock(mutex_);
  if (const auto newest = newest_.find(node.path); newest != newest_.end()) {
    Slot& slot = slots_.at(newest->second);
    const bool completes = slot.node.pending && slot.node.version.file == node.version.file;
    if (completes || (!node.pending && slot.node.version == node.version)) {
      slot.node.Update(node);
      ++slot.lookups;
      return newest->second;
    }
    newest_.erase(newest);
  }
  const uint64_t id = next_id_++;
  newest_.emplace(slots_.emplace(id, Slot{node, 1}).first->second.node.path, id);
  return id;
}

void Nodes::Complete(uint64_t id, const Node& node) {
  const std::lock_guard lock(mutex_);
  const auto slot = slots_.find(id);
  if (slot != slots_.end() && slot->second.node.pending) slot->second.node.Update(node);
}

bool Nodes::Forget(uint64_t id, uint64_t lookups) {
  const std::lock_guard lock(mutex_);
  const auto slot = slots_.find(id);
  if (slot == slots_.end() || id == kRoot) return false;
  slot->second.lookups -= std::min(lookups, slot->second.lookups);
  if (slot->second.lookups > 0) return false;
  const auto newest = newest_.find(slot->second.node.path);
  if (newest != newest_.end() && newest->second == id) newest_.erase(newest);
  slots_.erase(slot);
  return true;
}

Node Nodes::Get(uint64_t id) const {
  const std::lock_guard lock(mutex_);
  const auto slot = slots_.find(id);
  if (slot == slots_.end()) throw Error(Fault::kSystem, "an inode is no longer known", ESTALE);
  return slot->second.node;
}

std::vector<std::string> Nodes::FilePaths() const {
  std::vector<std::string> paths;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& newest : newest_) {
      if (S_ISREG(slots_.at(newest.second).node.version.type)) paths.emplace_back(newest.first);
    }
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

uint64_t InodeNumber(const std::string& path) {
  if (path.empty()) return Nodes::kRoot;
  const Bytes digest = crypto::Digest::Of(crypto::Algorithm::kSha256, AsBytes(path));
  // Positive even where it is taken as signed, and never the root's.
  return LoadBigEndian(ByteView(digest).first(8)) >> 1 | 2;
}

}  // namespace reelfs::fs
