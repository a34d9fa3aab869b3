// Failures. `fs` turns them into an errno and `tools` into an exit status.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "core/base/remedy.h"

namespace reelfs {

enum class Fault : uint8_t {
  kUsage,        // The request itself is wrong.
  kSystem,       // A system call failed. It may succeed later, so this is never remembered.
  kChanged,      // The source file is no longer the one that was opened.
  kDamaged,      // Cut short, unparseable or failing a check.
  kUnsupported,  // Well formed, but unknown or past a limit.
  kNoKey,
  kWrongKey,
  kKeyExpired,
};

// The message names the file, the cause and, where there is one, the remedy.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message, int system_error = 0)
      : std::runtime_error(message), fault_(fault), system_error_(system_error) {}

  Error(Fault fault, const std::string& cause, Remedy remedy, int system_error = 0)
      : std::runtime_error(WithRemedy(cause, remedy)),
        fault_(fault),
        remedy_(remedy),
        system_error_(system_error) {}

  Fault fault() const { return fault_; }
  Remedy remedy() const { return remedy_; }
  // The errno of a kSystem error.
  int system_error() const { return system_error_; }

  // Whether this is a verdict on the file's bytes, which holds until they change.
  bool IsVerdict() const { return fault_ == Fault::kDamaged || fault_ == Fault::kUnsupported; }
  bool IsKeyProblem() const {
    return fault_ == Fault::kNoKey || fault_ == Fault::kWrongKey || fault_ == Fault::kKeyExpired;
  }

 private:
  Fault fault_;
  Remedy remedy_ = Remedy::kNone;
  int system_error_;
};

template <typename... Args>
[[noreturn]] void Fail(Fault fault, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(fault, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
[[noreturn]] void Fail(Fault fault, Remedy remedy, fmt::format_string<Args...> format,
                       Args&&... args) {
  throw Error(fault, fmt::format(format, std::forward<Args>(args)...), remedy);
}

// What `work` returns, or an empty value if it ends in a verdict. Other errors are thrown on.
template <typename Work>
auto UnlessVerdict(const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const Error& error) {
    if (!error.IsVerdict()) throw;
    return {};
  }
}

// Throws kSystem for the current errno, as "PATH: cannot ACTION: reason".
[[noreturn]] void FailSystem(std::string_view path, std::string_view action);

// The system's text for an errno. Safe from any thread.
std::string ErrnoText(int error);

// Thrown by parsers of bytes in memory, which do not know the file's name. The caller that knows
// it turns this into an Error with `InFile`.
class Malformed : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Runs `parse`, and reports a Malformed from it as damage to `what` at `offset` of `path`.
template <typename Parse>
auto InFile(std::string_view path, std::string_view what, uint64_t offset, const Parse& parse) {
  try {
    return parse();
  } catch (const Malformed& cause) {
    Fail(Fault::kDamaged, "{}: {} at offset {} is damaged: {}; restore the file from another copy",
         path, what, offset, cause.what());
  }
}

}  // namespace reelfs
