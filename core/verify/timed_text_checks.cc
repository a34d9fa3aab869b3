#include "core/verify/timed_text_checks.h"

#include "core/composition/timed_text.h"
#include "core/essence/essence_view.h"
#include "core/library/track_item.h"

namespace reelfs::verify {
namespace {

void CheckReferences(const Entry& entry, Result& result) {
  const std::shared_ptr<const View> view = entry.item->Open();
  const auto files = std::make_shared<const essence::EssenceFiles>(essence::EssenceFiles::Scan(
      entry.track ? *entry.track->OpenSkeleton() : *view, *entry.run_in));
  const std::optional<essence::EssenceFiles::File> file = files->Find("subtitles.xml");
  if (!file) Fail(Fault::kUnsupported, "it does not hold exactly one document");
  xml::CheckSize(result.path, file->size());
  const composition::TimedText text(
      result.path,
      essence::OpenEssenceFile(result.path, files, *file, view)->Read({0, file->size()}));

  const std::optional<Uuid>& described = result.essence[0].resource_id;
  if (text.id && described && text.id != described) {
    result.notes.push_back({NoteKind::kSubtitleId, result.path,
                            fmt::format("its document has the ID {}, but its metadata says {}",
                                        ToUrn(*text.id), ToUrn(*described))});
  }
  if (text.has_images && text.files.empty())
    Fail(Fault::kUnsupported, "TTML names its images in a way of its own");
  const std::vector<std::string> held = files->Names();
  for (const std::string& reference : text.files) {
    const std::optional<Uuid> id = ParseUuid(reference);
    const auto is_it = [&](const std::string& name) { return name.starts_with(ToString(*id)); };
    if (!id || std::none_of(held.begin(), held.end(), is_it)) {
      result.Add({Kind::kResourceMissing,
                  fmt::format("its subtitles use the font or image {}, which it does not hold",
                              reference)});
    }
  }
}

}  // namespace

void CheckTimedText(const Entry& entry, Result& result) {
  if (result.essence.empty() || result.verdict >= Verdict::kNotChecked ||
      result.essence[0].coding != mxf::EssenceDescription::Coding::kTimedText)
    return;
  try {
    CheckReferences(TrackItem::WithoutBorrowing(entry), result);
  } catch (const Error& error) {
    result.notes.push_back(
        {NoteKind::kUnchecked, result.path,
         fmt::format("the fonts and images that it uses are not checked: {}", error.what())});
  }
}

}  // namespace reelfs::verify
