#include "core/library/recordings.h"

#include <dirent.h>

#include "core/base/text.h"

namespace reelfs {
namespace {

using Container = RecordingItem::Container;

constexpr std::string_view kStreamSuffix = ".ts";

// Without its extension, if that is one of `extensions` in either case.
std::optional<std::string> Stem(const std::string& path,
                                std::initializer_list<std::string_view> extensions) {
  const size_t dot = path.rfind('.');
  if (dot == std::string::npos ||
      std::count(extensions.begin(), extensions.end(), ToLower(path.substr(dot))) == 0)
    return std::nullopt;
  return path.substr(0, dot);
}

std::optional<std::string> StemOf(const std::string& path, Container container) {
  return container == Container::kCapture ? Stem(path, {".pcap", ".pcapng", ".cap"})
                                          : Stem(path, {".ts", ".m2t", ".mpegts"});
}

// In the order in which they count.
std::vector<Entry> SidecarsOf(StoredItems& stored, const std::string& path,
                              const std::string& stem) {
  std::vector<Entry> sidecars;
  for (const std::string& base : {path, stem}) {
    for (const std::string_view extension : {".sdp", ".SDP", ".json", ".JSON"}) {
      const std::string name = base + std::string(extension);
      std::optional<Entry> sidecar =
          BaseName(name).size() <= NAME_MAX ? stored.FindIfThere(name) : std::nullopt;
      if (sidecar && sidecar->item && sidecar->version.file.size <= pep::kMaxSidecarSize)
        sidecars.push_back(std::move(*sidecar));
    }
  }
  return sidecars;
}

}  // namespace

std::optional<Entry> Recordings::Present(const std::string& path, Entry entry,
                                         Container container) {
  const std::optional<std::string> stem = StemOf(path, container);
  if (!stem || !entry.item || entry.item->is_mxf() || entry.version.refused()) return std::nullopt;
  const std::vector<Entry> sidecars = SidecarsOf(stored_, path, *stem);
  if (sidecars.empty()) return std::nullopt;
  Bytes inputs;
  for (const Entry& sidecar : sidecars) sidecar.version.AppendTo(inputs);
  entry.version.variant = Version::VariantOf(inputs);

  const auto is_current = [&](const std::shared_ptr<const Known>& known) {
    return known && known->version == entry.version && !(known->item && known->item->IsDoubtful());
  };
  std::shared_ptr<const Known> known = known_.Get(path);
  if (!is_current(known)) {
    std::optional<pep::Parameters> parameters;
    try {
      for (size_t i = 0; !parameters && i < sidecars.size(); ++i) {
        const std::shared_ptr<const View> text = sidecars[i].item->Open();
        parameters = pep::ParseSidecar(text->name(), text->Read({0, text->size()}));
      }
    } catch (const Error& error) {
      if (!error.IsVerdict() && !sidecars.front().version.refused()) throw;
      return entry.Refused(entry.item->shared_file(), error);
    }
    const auto item = parameters ? std::make_shared<RecordingItem>(entry.item->shared_file(),
                                                                   container, *parameters)
                                 : nullptr;
    known = known_.PutUnless(path, std::make_shared<const Known>(Known{entry.version, item}),
                             is_current);
  }
  if (!known->item) return std::nullopt;
  entry.item = known->item;
  return entry;
}

std::optional<Entry> Recordings::StreamOf(const std::string& capture) {
  const std::optional<Entry> entry = stored_.FindIfThere(capture);
  return entry ? Present(capture, *entry, Container::kCapture) : std::nullopt;
}

std::string Recordings::StoredPathOf(const std::string& path) {
  if (!path.ends_with(kStreamSuffix)) return path;
  const std::string capture = path.substr(0, path.size() - kStreamSuffix.size());
  // A stored file of that name comes first.
  return StemOf(capture, Container::kCapture) && !stored_.FindIfThere(path) ? capture : path;
}

Entry Recordings::Find(const std::string& path) {
  if (const std::string capture = StoredPathOf(path); capture != path) {
    if (std::optional<Entry> stream = StreamOf(capture)) return std::move(*stream);
  }
  const Entry entry = stored_.Find(path);
  return Present(path, entry, Container::kTransportStream).value_or(entry);
}

std::vector<FolderEntry> Recordings::Beside(const std::string& folder,
                                            const std::vector<FolderEntry>& entries) {
  std::vector<FolderEntry> streams;
  for (const FolderEntry& entry : entries) {
    if (!StemOf(entry.name, Container::kCapture)) continue;
    const std::string name = entry.name + std::string(kStreamSuffix);
    try {
      if (!stored_.FindIfThere(JoinPath(folder, name)) && StreamOf(JoinPath(folder, entry.name)))
        streams.push_back({name, DT_REG});
    } catch (const Error& error) {
      // One capture's trouble must not hide its folder.
      log::Warning("{}", error.what());
    }
  }
  return streams;
}

}  // namespace reelfs
