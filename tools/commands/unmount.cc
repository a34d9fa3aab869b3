#include "fs/unmount.h"

#include "tools/commands/commands.h"
#include "tools/commands/shared_options.h"

namespace reelfs::commands {
namespace {

Exit RunUnmount(const Arguments& arguments) {
  (arguments.Has("if-dead") ? fs::ClearIfDead : fs::Unmount)(arguments.Get("MOUNTPOINT"));
  return Exit::kSuccess;
}

}  // namespace

Command Unmount() {
  return {"unmount",
          "End a mount.",
          "It works for root and for the user who mounted, and also clears a mount whose daemon "
          "has died. If the mount is busy, it names the programs that use it.",
          {{"MOUNTPOINT", "The top folder of the mount."}},
          {{"if-dead", "", "Only clear a dead mount of reelfs, and succeed if there is none."},
           VerboseOption()},
          {{"When the film is over", "reelfs unmount ~/clear"}},
          RunUnmount};
}

}  // namespace reelfs::commands
