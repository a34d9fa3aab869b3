// What came of each of many files: the "files" of a JSON report, and the exit status.
#pragma once

#include <nlohmann/json.hpp>

#include "tools/cli/output.h"

namespace reelfs::cli {

class FileResults {
 public:
  void Add(Json result) { files_.push_back(std::move(result)); }
  // Also reports it.
  void AddFailure(const std::string& name, const Error& error) {
    status_ = Worse(status_, Report(error));
    Add({{"path", name}, {"error", error.what()}});
  }

  Json& files() { return files_; }
  Exit status() const { return status_; }

 private:
  Json files_ = Json::array();
  Exit status_ = Exit::kSuccess;
};

}  // namespace reelfs::cli
