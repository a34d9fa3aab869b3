// What the commands do with many files. Each job goes on past a file that fails.
#pragma once

#include "core/library/attributes.h"
#include "core/library/selection.h"

// Jobs are interruptible, and throw Error only if they cannot start. Paths are as the user typed
// them. A job's callbacks are called one at a time, in the order of the files.
namespace reelfs::jobs {

// The hashes that rewritten packing lists will want, known before any asset has been scanned.
class ListedHashes {
 public:
  void AddFolder(const Selection& selection, const ViewOptions& options, const std::string& folder);
  std::set<crypto::Algorithm> Of(const std::string& path) const;

 private:
  std::map<std::string, std::set<crypto::Algorithm>> by_path_;
};

struct Digested {
  std::string path;
  std::string digest;
};

// The MXF-DIGEST of each file that is named, and of each MXF file below a folder.
void DigestFiles(Runtime& runtime, const std::vector<std::string>& operands, Digests::Of of,
                 const Observer& observer, const std::function<void(const Digested&)>& done);

struct Indexed {
  std::string path;
  bool converted = false;
  uint64_t size = 0;
  std::string source_digest;  // These are empty unless they were asked for.
  std::string digest;
};

// Does ahead of use all that a mount would do for each file.
void IndexFiles(Runtime& runtime, const std::string& source, bool with_digests,
                const Observer& observer, const std::function<void(const Indexed&)>& done);

struct Exported {
  std::string path;
  std::string output;
  uint64_t size = 0;
  bool converted = false;
  bool written = true;  // False if it was not even tried, because the disk is full.
};

// Writes what a mount would show. Without `overwrite`, it writes nothing if any file is in the way.
void ExportFiles(Runtime& runtime, const std::string& source, const std::string& destination,
                 bool overwrite, const Observer& observer,
                 const std::function<void(const Exported&)>& done);

// Passes the view of one file, or the film of a playlist, to `consume`, in order.
void ExportToStream(Runtime& runtime, const std::string& source, const Observer& observer,
                    const std::function<void(ByteView)>& consume);

struct KeyNeeds {
  struct File {
    std::string path;
    std::vector<std::string> key_ids;
    Status status;
  };
  struct Playlist {
    std::string path;
    std::string title;
    std::vector<std::string> key_ids;
  };

  std::vector<File> files;          // Those that are encrypted, or do not open.
  std::vector<Playlist> playlists;  // Those that name a key.
};

KeyNeeds FindKeyNeeds(Runtime& runtime, const std::string& source, const Observer& observer);

}  // namespace reelfs::jobs
