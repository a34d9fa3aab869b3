#include <filesystem>
#include <set>

#include "core/base/log.h"
#include "core/io/output_file.h"
#include "core/io/stream.h"
#include "core/jobs/jobs.h"
#include "core/library/track_item.h"

namespace reelfs::jobs {
namespace {

void StreamEntry(const Entry& entry, Crossings& crossings,
                 const std::function<void(ByteView)>& consume) {
  const Decoder decoder = entry.item->MakeDecoder();
  if (!decoder) {
    const std::shared_ptr<const View> view = entry.item->Open();
    Crossings::Crossing crossing(crossings, *view, false);
    uint64_t done = 0;
    return StreamView(*view, [&](ByteView bytes) {
      consume(bytes);
      crossing.Reach(done += bytes.size());
    });
  }
  Pass pass;
  pass.Add([&](const std::shared_ptr<const View>& source) {
    StreamView(*decoder(source, false), consume);
  });
  if (entry.track) entry.track->AddScan(pass);
  pass.Run(*entry.file.OpenSettled(), crossings);
}

// If it is one playlist that is to be written as a film.
std::optional<Compositions::Named> FilmOf(const Selection& selection, const ViewOptions& options,
                                          const std::string& typed) {
  if (!options.compositions || selection.is_folder() ||
      selection.library().tree().KindOf(selection.file()) != package::DocumentKind::kPlaylist)
    return std::nullopt;
  const std::vector<Compositions::Named> films = selection.Films();
  if (films.empty())
    Fail(Fault::kUnsupported, "{}: no asset map beside it lists it, so its assets cannot be found",
         typed);
  return films[0];
}

class Exporter {
 public:
  Exporter(Runtime& runtime, const std::string& typed, std::string destination, bool overwrite,
           const Observer& observer)
      : runtime_(runtime),
        selection_(runtime, typed),
        destination_(std::move(destination)),
        overwrite_(overwrite),
        observer_(observer),
        film_(FilmOf(selection_, runtime.options, typed)) {
    std::error_code ignored;
    if (!selection_.is_folder() &&
        (std::filesystem::is_directory(destination_, ignored) || destination_.ends_with('/'))) {
      destination_ = JoinPath(destination_, film_ ? film_->stem + ".mxf" : BaseName(typed));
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
    Plan(done);
    AnnounceTasks({&files_, &documents_}, observer_);
    for (const std::string& folder : folders_) {
      try {
        MakeFolder(TargetOf(folder), folder.empty());
      } catch (const Error& error) {
        observer_.failed(selection_.NameOf(folder), error);
      }
    }
    RunTasks(files_, runtime_.jobs, observer_);
    RunTasks(documents_, 1, observer_);
  }

 private:
  std::string NameOf(const std::string& path) const {
    return selection_.NameOf(film_ ? selection_.file() : path);
  }

  std::string TargetOf(const std::string& path) const {
    if (film_) {
      // Subtitles go beside the film, under its name.
      const std::string suffix = BaseName(path).substr(film_->stem.size());
      const size_t dot = BaseName(destination_).rfind('.');
      const size_t extension =
          dot == std::string::npos || dot == 0 ? 0 : BaseName(destination_).size() - dot;
      return suffix == ".mxf" ? destination_
                              : destination_.substr(0, destination_.size() - extension) + suffix;
    }
    return selection_.is_folder() ? JoinPath(destination_, path)
                                  : destination_ + path.substr(selection_.file().size());
  }

  // Finds what is to be written, and refuses before the first byte if anything is in the way. It
  // scans nothing, unless folders of essence have to be listed.
  void Plan(const std::function<void(const Exported&)>& done) {
    std::vector<std::string> targets;
    const auto visit = [&](const std::string& path, const Entry& entry) {
      if (entry.is_folder()) {
        listed_.AddFolder(selection_, runtime_.options, path);
        return folders_.push_back(path);
      }
      if (!entry.item && !S_ISLNK(entry.status.st_mode))
        return log::Warning("{}: not a file, folder or link; leaving it out",
                            selection_.NameOf(path));
      if (entry.item && !entry.is_extract && (!entry.track || entry.track->IsSummarised()))
        entry.item->CheckOpen();
      StoredFile file{NameOf(path), entry.file.path, entry.file.identity};
      // A frame of essence is a small part of its stored file.
      if (entry.item && !entry.track) file.identity.size = entry.item->Size();
      const auto run = [this, &done, path](const LeaveDrive& leave) -> std::function<void()> {
        const std::optional<Exported> written = WriteUnlessFull(path, leave);
        return [&done, written] {
          if (written) done(*written);
        };
      };
      // Documents go last, to take the sizes and hashes of their assets from the one pass over
      // those.
      (entry.document ? documents_ : files_).push_back({file, run});
      targets.push_back(TargetOf(path));
    };
    if (film_) {
      const Compositions& compositions = selection_.library().compositions();
      for (const std::string& suffix : compositions.SuffixesOf(*film_)) {
        const std::string path = JoinPath(compositions.FolderName(), film_->stem + suffix);
        try {
          visit(path, selection_.library().Find(path));
        } catch (const Error& error) {
          // Subtitles are of no use without their film.
          if (suffix == ".mxf") throw;
          observer_.failed(NameOf(path), error);
        }
      }
    } else {
      selection_.Walk(
          runtime_.options.essence ? Library::Stage::kShown : Library::Stage::kRecognised, visit,
          observer_.failed, Selection::Litter::kVisitIfReadable);
    }
    if (overwrite_) return;
    for (const std::string& target : targets) OutputFile::CheckAbsent(target);
  }

  std::optional<Exported> WriteUnlessFull(const std::string& path, const LeaveDrive& leave) {
    try {
      if (disk_full_) return Exported{.path = NameOf(path), .written = false};
      return Write(path, leave);
    } catch (const Error& error) {
      // Every other file would fail the same way.
      if (error.system_error() == ENOSPC || error.system_error() == EDQUOT) disk_full_ = true;
      throw;
    }
  }

  bool IsBlocked(const std::string& target) const {
    return std::any_of(blocked_.begin(), blocked_.end(),
                       [&](const std::string& folder) { return IsInside(target, folder); });
  }

  std::optional<Exported> Write(const std::string& path, const LeaveDrive& leave) {
    const Entry entry = selection_.library().Find(path, Library::Stage::kUnscanned);
    const std::string target = TargetOf(path);
    if (IsBlocked(target))
      throw Error(Fault::kSystem, target + ": its folder could not be made", ENOTDIR);
    if (entry.item) {
      if (entry.rewritten) ReadOnce(entry);
      const auto hashes = entry.track ? listed_.Of(path) : std::set<crypto::Algorithm>();
      try {
        WriteFile(entry, hashes, target, leave);
      } catch (const Error& error) {
        if (!entry.track || !MayBeBadSector(error)) throw;
        if (!runtime_.options.salvage)
          throw Error(error.fault(), error.what(), Remedy::kSalvage, error.system_error());
        entry.track->NoteBadSectors();
        entry.track->Summary();
        WriteFile(entry, hashes, target, leave);
      }
      return Exported{NameOf(path), target, entry.item->Size(), entry.item->Form().converted()};
    }
    if (overwrite_) unlink(target.c_str());
    if (symlink(ReadLink(entry.file.path).c_str(), target.c_str()) != 0)
      FailSystem(target, "create");
    return std::nullopt;
  }

  // A packing list needs the hash of each asset. One that has failed has had its say already.
  static void ReadOnce(const Entry& document) {
    try {
      document.item->Open()->Read({0, 1});
    } catch (const Error& error) {
      if (!error.IsVerdict()) throw;
      Fail(error.fault(), Remedy::kSkipHashes,
           "{}: left out, since an asset that it lists is damaged and has no hash",
           document.file.name);
    }
  }

  // A link in a folder's place could lead anywhere, the source included.
  void MakeFolder(const std::string& target, bool top) {
    std::error_code error;
    const bool linked = !top && std::filesystem::is_symlink(target, error);
    if (IsBlocked(target)) return;
    if (!linked) std::filesystem::create_directories(target, error);
    if (!linked && !error) return;
    blocked_.push_back(target);
    throw Error(Fault::kSystem,
                fmt::format("{}: cannot create the folder: {}", target,
                            linked ? "a link is in the way" : error.message()),
                linked ? EEXIST : error.value());
  }

  void WriteFile(const Entry& entry, std::set<crypto::Algorithm> algorithms,
                 const std::string& target, const LeaveDrive& leave) {
    using Source = const std::shared_ptr<const View>&;
    OutputFile output(target, overwrite_, (entry.status.st_mode & 0777) | S_IRUSR | S_IWUSR);
    bool swept = false;
    if (entry.track && entry.track->WantsSweep()) {
      Pass pass;
      pass.Add([&](Source source) {
        swept = entry.track->Sweep(source, std::bind_front(&OutputFile::WriteAt, &output), false)
                    .has_value();
      });
      pass.Run(*entry.file.OpenSettled(), runtime_.records.crossings());
    }
    std::erase_if(algorithms, [&](crypto::Algorithm algorithm) {
      return runtime_.digests.KnowsHash({entry, algorithm});
    });
    Hashes hashes(algorithms);
    if (swept) {
      leave();
      // The header was written last, and a hash has to start with it.
      if (!hashes.empty()) output.ReadBack([&](ByteView bytes) { hashes.Update(bytes); });
    } else {
      output.Clear();
      StreamEntry(entry, runtime_.records.crossings(), [&](ByteView bytes) {
        output.Write(bytes);
        hashes.Update(bytes);
      });
      leave();
    }
    for (const auto& [algorithm, hash] : hashes.Finish())
      runtime_.digests.KeepHash(entry, Digests::Of::kView, algorithm, hash);
    output.SetModified(entry.status.st_mtim);
    output.Commit();
  }

  Runtime& runtime_;
  Selection selection_;
  std::string destination_;
  const bool overwrite_;
  const Observer& observer_;
  const std::optional<Compositions::Named> film_;
  std::vector<std::string> folders_;
  std::vector<FileTask> files_;
  std::vector<FileTask> documents_;
  ListedHashes listed_;
  std::vector<std::string> blocked_;  // Folders that could not be made.
  std::atomic<bool> disk_full_ = false;
};

}  // namespace

void ExportFiles(Runtime& runtime, const std::string& source, const std::string& destination,
                 bool overwrite, const Observer& observer,
                 const std::function<void(const Exported&)>& done) {
  Exporter(runtime, source, destination, overwrite, observer).Run(done);
}

void ExportToStream(Runtime& runtime, const std::string& source, const Observer& observer,
                    const std::function<void(ByteView)>& consume) {
  const Selection selection(runtime, source);
  if (selection.is_folder())
    Fail(Fault::kUsage,
         "{}: is a folder, and only one file can go to standard output; name a file in it", source);
  const Library& library = selection.library();
  const std::optional<Compositions::Named> film = FilmOf(selection, runtime.options, source);
  const Entry entry = library.Find(
      film ? JoinPath(library.compositions().FolderName(), film->stem + ".mxf") : selection.file());
  entry.item->CheckOpen();
  observer.planned(1, entry.track ? entry.file.identity.size : entry.item->Size());
  StreamEntry(entry, runtime.records.crossings(), consume);
}

}  // namespace reelfs::jobs
