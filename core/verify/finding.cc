#include "core/verify/finding.h"

#include <array>

namespace reelfs::verify {

std::string_view NameOf(Kind kind) {
  constexpr std::array<std::string_view, 20> kNames = {
      "mic-mismatch",      "check-value",   "mic-absent", "context-link", "lengths",
      "substituted",       "deleted",       "repeated",   "reordered",    "wrong-key",
      "not-klv",           "truncated",     "metadata",   "index",        "partition",
      "random-index-pack", "asset-missing", "asset-size", "asset-hash",   "package-xml"};
  return kNames[static_cast<size_t>(kind)];
}

std::string_view NameOf(Verdict verdict) {
  constexpr std::array<std::string_view, 4> kNames = {"verified", "no-mic", "not-checked",
                                                      "damaged"};
  return kNames[static_cast<size_t>(verdict)];
}

Result Result::Unreadable(const std::string& name, const Error& error) {
  Result result;
  result.path = name;
  result.unreadable = true;
  result.summary = error.what();
  return result;
}

void Result::Add(Finding finding) {
  if (finding.kind != Kind::kWrongKey) verdict = Verdict::kDamaged;
  findings.push_back(std::move(finding));
}

std::string_view MicCaveat() {
  return "A MIC covers a triplet's encrypted value, TrackFile ID and sequence number. It does not "
         "cover header metadata, index tables, fill or clear packets, nor a triplet's Source Key, "
         "Source Length and Plaintext Offset, and anyone who holds the key can make one.";
}

}  // namespace reelfs::verify
