#include <gtest/gtest.h>

#include "cache/server.h"
#include "tests/support/environment.h"

int main(int argc, char** argv) {
  if (const auto status = reelfs::cache::RunHelperIfAsked({argv, static_cast<size_t>(argc)}))
    return *status;
  testing::InitGoogleTest(&argc, argv);
  reelfs::test::PrepareEnvironment();
  return RUN_ALL_TESTS();
}
