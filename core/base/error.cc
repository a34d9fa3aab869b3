#include "core/base/error.h"

#include <cerrno>
#include <system_error>

namespace reelfs {

namespace {

RemedyWording the_wording = [](Remedy /*remedy*/) { return std::string_view(); };

}  // namespace

void SetRemedyWording(RemedyWording wording) { the_wording = wording; }

std::string WithRemedy(std::string cause, Remedy remedy) {
  cause += the_wording(remedy);
  return cause;
}

std::string ErrnoText(int error) { return std::generic_category().message(error); }

void FailSystem(std::string_view path, std::string_view action) {
  const int error = errno;
  throw Error(Fault::kSystem, fmt::format("{}: cannot {}: {}", path, action, ErrnoText(error)),
              error);
}

}  // namespace reelfs
