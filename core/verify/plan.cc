#include "core/verify/plan.h"

#include <set>

#include "core/base/text.h"
#include "core/library/selection.h"

namespace reelfs::verify {
namespace {

using package::DocumentKind;
using package::Package;
using package::State;

// Finds what there is to check below one path of the command line.
class Planner {
 public:
  Planner(Runtime& runtime, const std::string& operand) : selection_(runtime, operand) {}

  std::map<std::string, Job> Plan() {
    selection_.Walk(
        Library::Stage::kStored,
        [&](const std::string& path, const Entry& entry) {
          if (entry.is_folder()) {
            for (const Package& package : Package::In(tree(), path)) AddPackage(package);
          }
          if (!entry.item) return;
          if (!entry.is_mxf()) return AddOther(path, entry);
          JobAt(path).entry = entry;
        },
        [&](const std::string& name, const Error& error) { AddUnreadable(name, error); });
    return std::move(jobs_);
  }

 private:
  Job& JobAt(const std::string& path) {
    Job& job = jobs_[selection_.NameOf(path)];
    job.result.path = selection_.NameOf(path);
    return job;
  }

  const SourceTree& tree() const { return selection_.library().tree(); }

  void AddOther(const std::string& path, const Entry& entry) {
    if (entry.version.refused()) entry.item->CheckOpen();
    if (entry.document && selection_.is_folder()) {
      AddDocument(package::ReadDocument(tree(), {State::kPresent, path, {}}, *entry.document));
    } else if (ToLower(path).ends_with(".mxf")) {
      JobAt(path).result.Add(
          {Kind::kNotKlv, "it is named as MXF, but no header partition starts it", 0});
    } else if (!selection_.is_folder()) {
      Fail(Fault::kUnsupported, "{}: not an MXF file; to check a package, name its folder",
           selection_.NameOf(path));
    }
  }

  // A document is met in its package and again in the walk, and is reported once.
  void AddDocument(const package::DocumentFile& document) {
    if (!document.problem || !reported_.insert(document.path).second) return;
    if (document.state == State::kMalformed) {
      JobAt(document.path).result.Add({Kind::kPackageXml, document.problem->what()});
    } else {
      AddUnreadable(selection_.NameOf(document.path), *document.problem);
    }
  }

  void AddUnreadable(const std::string& name, const Error& error) {
    jobs_[name] = {{}, {}, Result::Unreadable(name, error)};
  }

  void AddPackage(const Package& package) {
    AddDocument(package.asset_map());
    for (const auto& asset : package.paths()) {
      const package::AssetFile file = package.FindAsset(asset.first);
      if (file.problem) AddUnreadable(selection_.NameOf(file.path), *file.problem);
      if (file.state != State::kAbsent) continue;
      JobAt(file.path.empty() ? package.asset_map().path : file.path)
          .result.Add({Kind::kAssetMissing,
                       fmt::format("the asset map lists {}, but its file is not in the package",
                                   ToUrn(asset.first))});
    }
    for (const package::DocumentFile& document : package.ReadDocuments()) {
      AddDocument(document);
      if (!document.present()) continue;
      for (const package::PackedAsset& asset : document.content->packed_assets)
        AddPackedAsset(package, document.path, asset);
    }
  }

  void AddPackedAsset(const Package& package, const std::string& list,
                      const package::PackedAsset& asset) {
    if (!package.paths().contains(asset.id)) {
      JobAt(list).result.Add(
          {Kind::kAssetMissing,
           fmt::format("it lists {}, which the asset map does not", ToUrn(asset.id))});
    } else if (const package::AssetFile file = package.FindAsset(asset.id); file.present()) {
      Job& job = JobAt(file.path);
      job.entry = tree().Find(file.path);
      // With no item, it has just been replaced by what is no file, and stays unchecked.
      job.result.unreadable = job.result.unreadable || !job.entry.item;
      job.promises.push_back(
          {BaseName(list), asset.size, asset.hash.value_or(""), asset.algorithm});
    }
  }

  Selection selection_;
  std::map<std::string, Job> jobs_;  // By name.
  std::set<std::string> reported_;
};

}  // namespace

std::vector<Job> Plan(Runtime& runtime, const std::vector<std::string>& operands) {
  std::vector<Job> jobs;
  for (const std::string& operand : operands) {
    try {
      std::map<std::string, Job> planned = Planner(runtime, operand).Plan();
      if (planned.empty())
        Fail(Fault::kUnsupported, "{}: holds no MXF file and no package", operand);
      for (auto& job : planned) jobs.push_back(std::move(job.second));
    } catch (const Error& error) {
      jobs.push_back({{}, {}, Result::Unreadable(operand, error)});
    }
  }
  return jobs;
}

}  // namespace reelfs::verify
