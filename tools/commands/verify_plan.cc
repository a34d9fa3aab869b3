#include "tools/commands/verify_plan.h"

#include "core/base/text.h"
#include "tools/commands/selection.h"

namespace reelfs::commands {
namespace {

using verify::Kind;

// Finds what there is to check below one path of the command line.
class Planner {
 public:
  Planner(Services& services, const std::string& operand) : selection_(services, operand) {}

  std::map<std::string, VerifyJob> Plan() {
    selection_.Walk(
        Library::Stage::kStored,
        [&](const std::string& path, const Entry& entry) {
          if (S_ISDIR(entry.status.st_mode)) {
            for (const Package& package : selection_.library().packages().In(path))
              AddPackage(package);
          }
          if (!entry.item) return;
          if (!entry.item->is_mxf()) return AddOther(path, entry);
          JobAt(path).item = entry.item;
        },
        [&](const std::string& path, const Error& error) {
          jobs_[path].result = verify::Result::Unreadable(selection_.NameOf(path), error);
        });
    return std::move(jobs_);
  }

 private:
  VerifyJob& JobAt(const std::string& path) {
    VerifyJob& job = jobs_[path];
    job.result.path = selection_.NameOf(path);
    return job;
  }

  void AddOther(const std::string& path, const Entry& entry) {
    if (entry.version.refused()) entry.item->CheckOpen();
    if (const auto document = std::dynamic_pointer_cast<DocumentItem>(entry.item);
        document && selection_.is_folder()) {
      try {
        document->Parse();
      } catch (const Error& error) {
        if (!error.IsVerdict()) throw;
        JobAt(path).result.Add({Kind::kPackageXml, error.what()});
      }
    } else if (ToLower(path).ends_with(".mxf")) {
      JobAt(path).result.Add(
          {Kind::kNotKlv, "it is named as MXF, but no header partition starts it", 0});
    } else if (!selection_.is_folder()) {
      Fail(Fault::kUnsupported, "{}: not an MXF file; to check a package, name its folder",
           selection_.NameOf(path));
    }
  }

  void AddPackage(const Package& package) {
    Packages& packages = selection_.library().packages();
    for (const auto& [id, paths] : package.paths) {
      const std::optional<Packages::Asset> asset = packages.FindAsset(package, id);
      if (!asset) {
        JobAt(paths.empty() ? package.asset_map : paths[0])
            .result.Add({Kind::kAssetMissing,
                         fmt::format("the asset map lists {}, but its file is not in the package",
                                     ToUrn(id))});
        continue;
      }
      const auto list = std::dynamic_pointer_cast<DocumentItem>(asset->entry.item);
      if (!list || list->kind() != package::DocumentKind::kPackingList) continue;
      try {
        AddPackingList(package, asset->path, *list->Parse());
      } catch (const Error&) {
        // The walk reports it when it gets there.
      }
    }
  }

  void AddPackingList(const Package& package, const std::string& path, const xml::Document& list) {
    for (const package::AssetEntry& entry :
         package::ReadAssets(list, package::DocumentKind::kPackingList)) {
      if (!package.paths.contains(entry.id)) {
        JobAt(path).result.Add(
            {Kind::kAssetMissing,
             fmt::format("it lists {}, which the asset map does not", ToUrn(entry.id))});
      } else if (const auto asset = selection_.library().packages().FindAsset(package, entry.id)) {
        VerifyJob& job = JobAt(asset->path);
        job.item = asset->entry.item;
        job.promises.push_back({BaseName(path), ParseUnsigned(entry.element->Text("Size")),
                                entry.element->Text("Hash"), entry.algorithm()});
      }
    }
  }

  Selection selection_;
  std::map<std::string, VerifyJob> jobs_;
};

}  // namespace

std::vector<VerifyJob> PlanVerifying(Services& services, const std::vector<std::string>& operands) {
  std::vector<VerifyJob> jobs;
  for (const std::string& operand : operands) {
    try {
      std::map<std::string, VerifyJob> planned = Planner(services, operand).Plan();
      if (planned.empty())
        Fail(Fault::kUnsupported, "{}: holds no MXF file and no package", operand);
      for (auto& job : planned) jobs.push_back(std::move(job.second));
    } catch (const Error& error) {
      jobs.push_back({nullptr, {}, verify::Result::Unreadable(operand, error)});
    }
  }
  return jobs;
}

}  // namespace reelfs::commands
