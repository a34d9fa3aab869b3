#include <filesystem>
#include <set>

#include "core/base/log.h"
#include "core/io/output_file.h"
#include "core/io/stream.h"
#include "core/jobs/jobs.h"

namespace reelfs::jobs {
namespace {

class Exporter {
 public:
  Exporter(Runtime& runtime, const std::string& typed, std::string destination, bool overwrite,
           const Observer& observer)
      : digests_(runtime.digests),
        selection_(runtime, typed),
        destination_(std::move(destination)),
        overwrite_(overwrite),
        observer_(observer) {
    std::error_code ignored;
    if (!selection_.is_folder() &&
        (std::filesystem::is_directory(destination_, ignored) || destination_.ends_with('/'))) {
      destination_ = JoinPath(destination_, BaseName(typed));
    }
    const std::string source = CanonicalPath(typed);
    const std::string target =
        std::filesystem::weakly_canonical(std::filesystem::absolute(destination_), ignored);
    if (IsInside(target, source) ||
        (selection_.is_folder() && IsInside(source, target) && overwrite_)) {
      Fail(Fault::kUsage, "{}: writing there could change the source; export somewhere else",
           destination_);
    }
  }

  void Run(const std::function<void(const Exported&)>& done) {
    Plan();
    observer_.planned(paths_.size(), total_);
    for (const std::string& path : paths_) {
      try {
        if (const std::optional<Exported> file = Write(path)) done(*file);
      } catch (const Error& error) {
        observer_.failed(selection_.NameOf(path), error);
        // Every other file would fail the same way.
        if (error.system_error() == ENOSPC || error.system_error() == EDQUOT) break;
      }
    }
  }

 private:
  std::string TargetOf(const std::string& path) const {
    return selection_.is_folder() ? JoinPath(destination_, path)
                                  : destination_ + path.substr(selection_.file().size());
  }

  // Finds what is to be written, and refuses before the first byte if anything is in the way.
  void Plan() {
    std::vector<std::string> files;
    // Packing lists go last, to get their hashes from the one pass over their assets.
    std::vector<std::string> last;
    selection_.Walk(
        Library::Stage::kShown,
        [&](const std::string& path, const Entry& entry) {
          if (entry.item) {
            entry.item->CheckOpen();
            total_ += entry.item->Size();
          }
          if (!entry.item && !entry.is_folder() && !S_ISLNK(entry.status.st_mode)) {
            log::Warning("{}: not a file, folder or link; leaving it out", selection_.NameOf(path));
            return;
          }
          const std::vector<WantedHash> awaited =
              entry.rewritten ? entry.rewritten->AwaitedHashes() : std::vector<WantedHash>();
          for (const WantedHash& hash : awaited)
            wanted_[hash.entry.file.path].insert(hash.algorithm);
          (awaited.empty() ? paths_ : last).push_back(path);
          if (!entry.is_folder()) files.push_back(path);
        },
        observer_.failed);
    paths_.insert(paths_.end(), last.begin(), last.end());
    if (overwrite_) return;
    for (const std::string& path : files) OutputFile::CheckAbsent(TargetOf(path));
  }

  std::optional<Exported> Write(const std::string& path) {
    const Entry entry = selection_.library().Find(path);
    const std::string target = TargetOf(path);
    if (entry.is_folder()) {
      MakeFolder(target, path.empty());
    } else if (!blocked_.empty() && IsInside(target, blocked_)) {
      throw Error(Fault::kSystem, target + ": its folder could not be made", ENOTDIR);
    } else if (entry.item) {
      WriteFile(entry, target);
      return Exported{selection_.NameOf(path), target, entry.item->Size(),
                      entry.item->Form().converted()};
    } else {
      if (overwrite_) unlink(target.c_str());
      if (symlink(ReadLink(entry.file.path).c_str(), target.c_str()) != 0)
        FailSystem(target, "create");
    }
    return std::nullopt;
  }

  // A link in a folder's place could lead anywhere, the source included.
  void MakeFolder(const std::string& target, bool top) {
    std::error_code error;
    const bool linked = !top && std::filesystem::is_symlink(target, error);
    if (!blocked_.empty() && IsInside(target, blocked_)) return;
    if (!linked) std::filesystem::create_directories(target, error);
    if (!linked && !error) return;
    blocked_ = target;
    throw Error(Fault::kSystem,
                fmt::format("{}: cannot create the folder: {}", target,
                            linked ? "a link is in the way" : error.message()),
                linked ? EEXIST : error.value());
  }

  void WriteFile(const Entry& entry, const std::string& target) {
    const std::shared_ptr<const View> view = entry.item->Open();
    OutputFile output(target, overwrite_, (entry.status.st_mode & 0777) | S_IRUSR | S_IWUSR);
    std::map<crypto::Algorithm, crypto::Digest> digests;
    // An essence file has the same source as its Track File.
    for (const crypto::Algorithm algorithm :
         entry.is_mxf() ? wanted_[entry.file.path] : std::set<crypto::Algorithm>())
      digests.try_emplace(algorithm, algorithm);
    StreamView(*view, [&](ByteView bytes) {
      output.Write(bytes);
      for (auto& digest : digests) digest.second.Update(bytes);
      observer_.advanced(bytes.size(), target);
    });
    for (auto& [algorithm, digest] : digests)
      digests_.KeepHash({entry, algorithm}, digest.Finish());
    output.SetModified(entry.status.st_mtim);
    output.Commit();
  }

  const Digests& digests_;
  Selection selection_;
  std::string destination_;
  const bool overwrite_;
  const Observer& observer_;
  std::vector<std::string> paths_;
  std::map<std::string, std::set<crypto::Algorithm>> wanted_;  // By the source's canonical path.
  std::string blocked_;  // The last folder that could not be made.
  uint64_t total_ = 0;
};

}  // namespace

void ExportFiles(Runtime& runtime, const std::string& source, const std::string& destination,
                 bool overwrite, const Observer& observer,
                 const std::function<void(const Exported&)>& done) {
  Exporter(runtime, source, destination, overwrite, observer).Run(done);
}

}  // namespace reelfs::jobs
