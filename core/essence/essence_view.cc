#include "core/essence/essence_view.h"

#include "core/io/window.h"
#include "core/mxf/layout.h"

namespace reelfs::essence {
namespace {

// Values this close have only a key, a length and fill between them, and are read as one.
constexpr uint64_t kMaxGap = 1024;

class EssenceView final : public View {
 public:
  EssenceView(std::string name, std::shared_ptr<const EssenceFiles> files, EssenceFiles::File file,
              std::shared_ptr<const View> track)
      : name_(std::move(name)), files_(std::move(files)), file_(file), track_(std::move(track)) {}

  const std::string& name() const override { return name_; }
  uint64_t size() const override { return file_.size(); }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override {
    const Series& series = *file_.series;
    const Range wanted{offset, offset + out.size()};
    mxf::CopyOverlap(series.prefix, 0, wanted, out);
    mxf::CopyOverlap(Bytes(series.padding), size() - series.padding, wanted, out);
    const Range data = wanted.Within({series.prefix.size(), size() - series.padding});
    if (data.empty()) return;

    // From here on, positions count the bytes of the whole series.
    const uint64_t shift = series.starts[file_.values.begin] - series.prefix.size();
    const Range part{data.begin + shift, data.end + shift};
    const auto in_track = [&](size_t value) {
      const Range common = Range{series.starts[value], series.starts[value + 1]}.Within(part);
      const uint64_t begin = series.offsets[value] + (common.begin - series.starts[value]);
      return Range{begin, begin + common.size()};
    };
    const auto wants = [&](size_t value) {
      return value < file_.values.end && series.starts[value] < part.end;
    };
    out = out.subspan(data.begin - offset, data.size());
    Window window(*track_);
    auto value = static_cast<size_t>(
                     std::upper_bound(series.starts.begin(), series.starts.end(), part.begin) -
                     series.starts.begin()) -
                 1;
    for (; wants(value); ++value) {
      const Range piece = in_track(value);
      Range run = piece;
      for (size_t next = value + 1;
           !window.Holds(piece) && wants(next) && in_track(next).begin - run.end <= kMaxGap;
           ++next) {
        run.end = in_track(next).end;
      }
      if (run == piece && !window.Holds(piece)) {
        track_->ReadAt(piece.begin, out.first(piece.size()));
      } else {
        const ByteView bytes = window.Get(piece, run.size());
        std::copy(bytes.begin(), bytes.end(), out.begin());
      }
      out = out.subspan(piece.size());
    }
  }

  const std::string name_;
  const std::shared_ptr<const EssenceFiles> files_;
  const EssenceFiles::File file_;
  const std::shared_ptr<const View> track_;
};

}  // namespace

std::shared_ptr<const View> OpenEssenceFile(std::string name,
                                            std::shared_ptr<const EssenceFiles> files,
                                            EssenceFiles::File file,
                                            std::shared_ptr<const View> track) {
  return std::make_shared<EssenceView>(std::move(name), std::move(files), file, std::move(track));
}

}  // namespace reelfs::essence
