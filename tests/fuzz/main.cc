// libFuzzer's entry points. REELFS_FUZZ_TARGET names the target, whose seeds are first written to
// the folder REELFS_FUZZ_CORPUS. With no target, the program lists them.
#include <cstdio>
#include <cstdlib>

#include "core/base/log.h"
#include "tests/fuzz/targets.h"
#include "tests/testbed/scratch.h"

namespace {

reelfs::fuzz::Target target = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* const name = secure_getenv("REELFS_FUZZ_TARGET");
  if (name == nullptr) {
    for (const auto& known : reelfs::fuzz::Targets()) fmt::print("{} ", known.first);
    std::_Exit(std::fflush(stdout));
  }
  target = reelfs::fuzz::Targets().at(name);
  reelfs::log::SetLevel(reelfs::log::Level::kError);
  if (const char* const corpus = secure_getenv("REELFS_FUZZ_CORPUS")) {
    int count = 0;
    for (const reelfs::Bytes& seed : reelfs::fuzz::Seeds(name))
      reelfs::testbed::WriteFile(fmt::format("{}/seed{}", corpus, ++count), seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  target({data, size});
  return 0;
}
