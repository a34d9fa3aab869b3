#include <sys/xattr.h>

#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "fs/activity.h"
#include "fs/mount_point.h"
#include "tools/cli/output.h"
#include "tools/cli/progress.h"
#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

using cli::Json;

Json Ask(const std::string& path) {
  std::string text(fs::kMaxActivitySize, '\0');
  const ssize_t size = getxattr(path.c_str(), fs::kActivityAttribute, text.data(), text.size());
  if (size >= 0) return Json::parse(text.substr(0, static_cast<size_t>(size)));
  if (errno == ENODATA || errno == ENOTSUP) {
    Fail(Fault::kUsage, "{}: not a reelfs mount point; `findmnt -t fuse.reelfs` lists them", path);
  }
  if (errno == EACCES)
    throw Error(Fault::kSystem,
                path + ": only the user who mounted it may ask; run this as that user", EACCES);
  // That has the remedy for a dead mount.
  if (errno == ENOTCONN) fs::ResolveMountPoint(path);
  FailSystem(path, "ask for its status");
}

void PrintList(const Json& status, const std::string& list, std::string_view label,
               std::string (*describe)(const Json&)) {
  const uint64_t count = status[list + "_count"];
  cli::PrintLine(fmt::format("{:<14}{}", label, Count(count, "file")));
  for (const Json& file : status[list])
    cli::PrintLine(fmt::format("  {}  ({})", file["path"].get<std::string>(), describe(file)));
  if (count > status[list].size())
    cli::PrintLine(fmt::format("  and {} more", count - status[list].size()));
}

Exit RunStatus(const Arguments& arguments) {
  const Json status = Ask(arguments.Get("MOUNTPOINT"));
  if (arguments.Has("json")) {
    cli::PrintJson(status);
    return Exit::kSuccess;
  }
  const auto number = [&](const char* name) { return status[name].get<uint64_t>(); };
  cli::PrintLine("Source:       " + status["source"].get<std::string>());
  cli::PrintLine(
      fmt::format("Process:      {}, up for {} s", number("pid"), number("uptime_seconds")));
  cli::PrintLine(fmt::format("Read:         {} in all, {}/s just now",
                             HumanSize(number("bytes_read")),
                             HumanSize(number("bytes_per_second"))));
  cli::PrintLine(fmt::format("Cache:        {} found, {} not found; {}, {}", number("cache_hits"),
                             number("cache_misses"), Count(number("scans"), "scan"),
                             Count(number("files_hashed"), "digest")));
  cli::PrintLine(fmt::format("MIC failures: {}", number("mic_failures")));
  PrintList(status, "open",
            "Open:", [](const Json& file) { return HumanSize(file["bytes_read"]) + " read"; });
  // A mount of the first release does not tell these.
  if (status.contains("running")) {
    PrintList(status, "running", "Working on:", [](const Json& file) {
      const uint64_t done = file["bytes_done"];
      const uint64_t size = file["size"];
      return fmt::format(
          "{}: {}% of {}, {} left", file["work"].get<std::string>(),
          100 * done / std::max<uint64_t>(1, size), HumanSize(size),
          file["seconds_left"].is_null() ? "unknown time" : cli::HumanTime(file["seconds_left"]));
    });
  }
  PrintList(status, "lacking_keys", "Lacking keys:", [](const Json& file) {
    return file["status"].get<std::string>() + ": " +
           Join(file["key_ids"].get<std::vector<std::string>>(), " ");
  });
  return Exit::kSuccess;
}

}  // namespace

Command MountStatus() {
  return {"status",
          "Show what a mount is doing.",
          "It gives open files, running scans and digests, throughput, cache hits and MIC "
          "failures, and which of the files "
          "that programs have looked at lack a key.",
          {{"MOUNTPOINT", "The top folder of the mount."}},
          ReportOptionList(),
          {{"See why a file will not play", "reelfs status ~/clear"}},
          RunStatus};
}

}  // namespace reelfs::commands
