#include "core/keys/identity.h"

#include <unistd.h>

#include <nlohmann/json.hpp>

#include "core/keys/key_file.h"
#include "core/keys/passphrase.h"
#include "tools/cli/output.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

const char* const kIdentityAction = "create|certificate|show";

std::string HostName() {
  std::array<char, 256> buffer{};
  gethostname(buffer.data(), buffer.size() - 1);
  std::string name = std::string(buffer.data()).substr(0, 40);
  std::erase_if(name, [](char c) {
    return std::isalnum(static_cast<uint8_t>(c)) == 0 && c != '-' && c != '.';
  });
  return name.empty() ? "reelfs" : name;
}

void ShowIdentity(const std::string& path, bool json) {
  const keys::Identity identity = keys::Identity::Read(path);
  const keys::Certificate& leaf = identity.chain.front();
  if (json) {
    return cli::PrintJson({{"subject", leaf.Subject()},
                           {"thumbprint", leaf.Thumbprint()},
                           {"not_before", FormatTime(leaf.NotBefore())},
                           {"not_after", FormatTime(leaf.NotAfter())},
                           {"path", path},
                           {"has_passphrase", identity.has_passphrase}});
  }
  cli::PrintLine("Subject:     " + leaf.Subject());
  cli::PrintLine("Thumbprint:  " + leaf.Thumbprint());
  cli::PrintLine(fmt::format("Valid:       {} to {}", FormatTime(leaf.NotBefore()),
                             FormatTime(leaf.NotAfter())));
  cli::PrintLine(fmt::format("Kept in:     {}, with {} passphrase", path,
                             identity.has_passphrase ? "a" : "no"));
}

void Create(const std::string& path, const Arguments& arguments) {
  keys::CreateIdentity(path, arguments.Get("name", HostName()), [&] {
    return arguments.Has("passphrase-file")
               ? keys::FirstLine(keys::ReadSecretFile(arguments.Get("passphrase-file")))
               : keys::OfferPassphrase();
  });
  ShowIdentity(path, arguments.Has("json"));
  if (arguments.Has("json")) return;
  cli::Print(
      "\nBack up that file, and keep the copy private. KDMs that are made for this identity open "
      "with\n"
      "no other, and it cannot be made again.\n\n"
      "To ask for a KDM, send the distributor what this prints, and never the file itself:\n"
      "  reelfs identity certificate --chain\n");
}

Exit RunIdentity(const Arguments& arguments) {
  const std::string action = arguments.Get(kIdentityAction);
  for (const auto& [option, owner] :
       {std::pair("name", "create"), {"passphrase-file", "create"}, {"chain", "certificate"}}) {
    if (arguments.Has(option) && action != owner)
      Fail(Fault::kUsage, "--{} goes only with `reelfs identity {}`", option, owner);
  }
  crypto::ProtectProcess();
  const std::string path = keys::IdentityPath();
  if (path.empty())
    throw Error(Fault::kSystem, "this user has no home folder; set XDG_DATA_HOME", ENOENT);
  if (action == "create") Create(path, arguments);
  if (action == "show") ShowIdentity(path, arguments.Has("json"));
  if (action == "certificate") {
    const std::vector<keys::Certificate> chain = keys::Identity::Read(path).chain;
    std::string pem;
    for (size_t i = 0; i < (arguments.Has("chain") ? chain.size() : 1); ++i) pem += chain[i].Pem();
    arguments.Has("json") ? cli::PrintJson({{"pem", pem}}) : cli::Print(pem);
  }
  return Exit::kSuccess;
}

}  // namespace

Command Identity() {
  const Options own = {
      {"name", "TEXT", "With create: whom the certificate names. Default: this machine's name."},
      {"passphrase-file", "FILE",
       "With create: its first line protects the key. Without it, a terminal is asked."},
      {"chain", "", "With certificate: also print the intermediate and the root."}};
  return {
      "identity",
      "Make or show the certificate that KDMs are addressed to.",
      "Every command opens KDMs with this identity, unless it is given --private-key. It is kept "
      "under reelfs in the XDG data folder, and is never replaced.",
      {{kIdentityAction,
        "Make it; print the certificate to send; or say what it is and where it is kept."}},
      Joined({own, ReportOptionList()}),
      {{"Once", "reelfs identity create --name 'City Film Archive'"},
       {"To ask for a KDM, send this file", "reelfs identity certificate --chain > archive.pem"}},
      RunIdentity};
}

}  // namespace reelfs::commands
