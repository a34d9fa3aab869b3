#include "core/base/error.h"

#include <cerrno>
#include <system_error>

namespace reelfs {

std::string ErrnoText(int error) { return std::generic_category().message(error); }

void FailSystem(std::string_view path, std::string_view action) {
  const int error = errno;
  throw Error(Fault::kSystem, fmt::format("{}: cannot {}: {}", path, action, ErrnoText(error)),
              error);
}

}  // namespace reelfs
