#include "tools/cli/command.h"

#include "core/base/text.h"

namespace reelfs::cli {

Exit ExitFor(const Error& error) {
  if (error.fault() == Fault::kUsage) return Exit::kUsage;
  return error.IsKeyProblem() ? Exit::kKey : Exit::kFailure;
}

Exit Worse(Exit a, Exit b) {
  if (a == Exit::kFailure || b == Exit::kFailure) return Exit::kFailure;
  return a == Exit::kSuccess ? b : a;
}

std::vector<std::string> Option::choices() const {
  const std::vector<std::string_view> words = Split(value, "|");
  if (words.size() < 2) return {};
  return {words.begin(), words.end()};
}

std::vector<std::string> Arguments::All(const std::string& name) const {
  return Has(name) ? values_.at(name) : std::vector<std::string>();
}

std::string Arguments::Get(const std::string& name, const std::string& fallback) const {
  return Has(name) ? values_.at(name).back() : fallback;
}

std::optional<uint64_t> Arguments::Number(const std::string& name, uint64_t max, int base) const {
  if (!Has(name)) return std::nullopt;
  const std::optional<uint64_t> number = ParseUnsigned(Get(name), base);
  if (!number || *number > max) {
    Fail(Fault::kUsage, "--{}: '{}' is not {} number up to {}", name, Get(name),
         base == 8 ? "an octal" : "a", base == 8 ? fmt::format("{:o}", max) : std::to_string(max));
  }
  return number;
}

}  // namespace reelfs::cli
