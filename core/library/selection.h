// What a path on the command line stands for: one file, or everything below a folder.
#pragma once

#include "core/library/library.h"

namespace reelfs {

// How work on many files tells its command what is happening.
struct Observer {
  // Once, when it knows what there is to do.
  std::function<void(uint64_t files, uint64_t bytes)> planned;
  // From any thread, with how many more bytes are done.
  std::function<void(uint64_t bytes, std::string_view file)> advanced;
  std::function<void(const std::string& name, const Error& error)> failed;
};

// Safe from any thread. The runtime must outlive it.
class Selection {
 public:
  // A file is seen within its folder, so that it has the view a mount would give it. Throws Error.
  Selection(Runtime& runtime, const std::string& path);

  const Library& library() const { return *library_; }
  // The file's path in the library; empty for a folder.
  const std::string& file() const { return file_; }
  bool is_folder() const { return file_.empty(); }
  // The path as the user would write it.
  std::string NameOf(const std::string& path) const {
    return is_folder() ? library_->tree().NameOf(path) : typed_ + path.substr(file_.size());
  }

  using Visitor = std::function<void(const std::string& path, const Entry& entry)>;
  using Failure = std::function<void(const std::string& name, const Error& error)>;
  // Calls `visit` for the file and its companions, or for everything below the folder, sorted, each
  // folder before what it holds. An Error from one entry is passed to `failed`, with the entry's
  // NameOf,
  // and the walk goes on.
  void Walk(Library::Stage stage, const Visitor& visit, const Failure& failed) const;

 private:
  const std::string typed_;
  std::string file_;
  std::unique_ptr<Library> library_;
};

}  // namespace reelfs
