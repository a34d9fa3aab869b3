#include "core/library/recent.h"

#include <gtest/gtest.h>

namespace reelfs::test {
namespace {

struct Megabyte {
  static uint64_t memory_size() { return kMiB; }
};

TEST(Recent, LetsGoOfWhatBelongedToAFilesEarlierState) {
  Recent<Megabyte> recent(100 * kMiB);
  const FileIdentity before{.changed_ns = 1};
  const FileIdentity after{.changed_ns = 2};
  const auto first = std::make_shared<const Megabyte>();
  recent.Put("/a", before, first);
  EXPECT_EQ(recent.Get("/a", before), first);
  EXPECT_EQ(recent.Get("/a", after), nullptr);
  recent.Put("/a", after, std::make_shared<const Megabyte>());
  EXPECT_EQ(first.use_count(), 1);
}

TEST(Recent, KeepsWhatWasUsedLastWithinItsBound) {
  Recent<Megabyte> recent(2 * kMiB + kKiB);
  for (const char* const path : {"/a", "/b"})
    recent.Put(path, {}, std::make_shared<const Megabyte>());
  EXPECT_NE(recent.Get("/a", {}), nullptr);
  recent.Put("/c", {}, std::make_shared<const Megabyte>());
  EXPECT_NE(recent.Get("/a", {}), nullptr);
  EXPECT_EQ(recent.Get("/b", {}), nullptr);
}

}  // namespace
}  // namespace reelfs::test
