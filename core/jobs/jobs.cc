#include "core/jobs/jobs.h"

namespace reelfs::jobs {
namespace {

void IndexEntry(const Entry& entry, const Digests* digests, Indexed& result) {
  const Item& item = *entry.item;
  result.converted = item.Form().converted();
  result.size = item.Size();
  if (digests != nullptr && entry.is_mxf())
    result.source_digest = digests->MxfDigest(entry, Digests::Of::kSource);
  try {
    item.CheckOpen();
  } catch (const Error& error) {
    // A map needs no key; only the digest of the view does.
    if (digests != nullptr || !error.IsKeyProblem()) throw;
  }
  item.Prepare();
  if (digests == nullptr) return;
  if (entry.is_mxf()) result.digest = digests->MxfDigest(entry, Digests::Of::kView);
  if (!entry.rewritten) return;
  for (const WantedHash& hash : entry.rewritten->AwaitedHashes()) digests->Hash(hash);
}

void AddPlaylists(const Selection& selection, const std::string& folder, KeyNeeds& needs) {
  for (const package::Package& package : package::Package::In(selection.library().tree(), folder)) {
    for (const package::DocumentFile& document : package.ReadDocuments()) {
      if (!document.present() || document.content->KeyIds().empty()) continue;
      needs.playlists.push_back({selection.NameOf(document.path), document.content->playlist.title,
                                 document.content->KeyIds()});
    }
  }
}

}  // namespace

void DigestFiles(Runtime& runtime, const std::vector<std::string>& operands, Digests::Of of,
                 const Observer& observer, const std::function<void(const Digested&)>& done) {
  for (const std::string& operand : operands) {
    try {
      const Selection selection(runtime, operand);
      const auto visit = [&](const std::string& path, const Entry& entry) {
        if (!entry.item) return;
        if (entry.version.refused()) entry.item->CheckOpen();
        if (entry.is_mxf() || !selection.is_folder())
          done({selection.NameOf(path), runtime.digests.MxfDigest(entry, of)});
      };
      selection.Walk(Library::Stage::kStored, visit, observer.failed);
    } catch (const Error& error) {
      observer.failed(operand, error);
    }
  }
}

void IndexFiles(Runtime& runtime, const std::string& source, bool with_digests,
                const Observer& observer, const std::function<void(const Indexed&)>& done) {
  const Selection selection(runtime, source);
  std::vector<std::pair<std::string, uint64_t>> files;
  uint64_t total = 0;
  const auto visit = [&](const std::string& path, const Entry& entry) {
    if (entry.item) total += files.emplace_back(path, entry.file.identity.size).second;
  };
  selection.Walk(Library::Stage::kRecognised, visit, observer.failed);
  observer.planned(files.size(), total);
  for (const auto& [path, size] : files) {
    Indexed result{selection.NameOf(path)};
    observer.advanced(0, path);
    try {
      if (const Entry entry = selection.library().Find(path); entry.item)
        IndexEntry(entry, with_digests ? &runtime.digests : nullptr, result);
      done(result);
    } catch (const Error& error) {
      observer.failed(result.path, error);
    }
    observer.advanced(size, path);
  }
}

KeyNeeds FindKeyNeeds(Runtime& runtime, const std::string& source, const Observer& observer) {
  const Selection selection(runtime, source);
  KeyNeeds needs;
  const auto visit = [&](const std::string& path, const Entry& entry) {
    if (entry.is_folder()) AddPlaylists(selection, path, needs);
    if (!entry.item) return;
    const Status status = StatusOf(*entry.item);
    if (status.error || entry.item->Form().converted())
      needs.files.push_back({selection.NameOf(path), ReadIds(entry).key_ids, status});
  };
  selection.Walk(Library::Stage::kRecognised, visit, observer.failed);
  return needs;
}

}  // namespace reelfs::jobs
