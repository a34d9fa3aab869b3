// What the tests need of the machine.
#pragma once

#include <gtest/gtest.h>

#include <optional>
#include <string>

namespace reelfs::test {

void PrepareEnvironment();

// The program under test, which REELFS_PROGRAM can name, or another file beside the test program.
std::string Program(const std::string& name = "reelfs");
// The folder that REELFS_CORPUS names.
std::string Corpus(const std::string& path = {});
// A file of the source tree.
std::string SourcePath(const std::string& path);

// Each gives the reason that something is lacking, or nothing.
std::optional<std::string> LacksMounts();
std::optional<std::string> LacksCorpus();
std::optional<std::string> LacksRoot();
std::optional<std::string> LacksProgram(const std::string& name);

// Empty if it is not set.
std::string Variable(const char* name);

// Whether a test that cannot run must fail, as in CI.
bool SkipsAreFailures();

}  // namespace reelfs::test

#define REELFS_NEED(lack)                                      \
  do {                                                         \
    if (const std::optional<std::string> reason = (lack)) {    \
      if (reelfs::test::SkipsAreFailures()) FAIL() << *reason; \
      GTEST_SKIP() << *reason;                                 \
    }                                                          \
  } while (false)
