#include "core/library/library.h"

namespace reelfs {

Entry Library::Present(const std::string& path) {
  Entry entry = stored_.Find(path);
  return stored_.services().options.rewrite_packages ? packages_.Present(path, entry) : entry;
}

Entry Library::Find(const std::string& path) {
  for (int attempt = 0; attempt < 3; ++attempt) {
    try {
      Entry entry = Present(path);
      if (entry.item) entry.item->Size();
      return entry;
    } catch (const Error& error) {
      if (error.fault() != Fault::kChanged) throw;
    }
  }
  const std::string message =
      stored_.NameOf(path) + ": is still being written; wait for the copy to finish";
  return stored_.Refused(path, Error(Fault::kDamaged, message));
}

std::vector<FolderEntry> Library::List(const std::string& path) { return stored_.List(path); }

}  // namespace reelfs
