// What the items of a library share.
#pragma once

#include <atomic>

#include "core/io/parallel.h"
#include "core/io/source_file.h"
#include "core/keys/key_store.h"
#include "core/library/recent.h"
#include "core/library/store.h"
#include "core/track/aligned_layout.h"
#include "core/track/track_view.h"
#include "core/xml/document.h"

namespace reelfs {

struct ViewOptions {
  enum class Layout : uint8_t { kCompact, kAligned };

  Layout layout = Layout::kCompact;
  track::MicPolicy mic = track::MicPolicy::kEnforce;
  bool follow_symlinks = false;
  bool salvage = false;
  bool essence = false;
  bool rewrite_packages = true;
  bool package_hashes = true;  // Without them, rewritten hashes are all zeros.
};

// Work done since the process started.
struct Counters {
  std::atomic<uint64_t> scans = 0;
  std::atomic<uint64_t> files_hashed = 0;
  std::atomic<uint64_t> cache_hits = 0;
  std::atomic<uint64_t> cache_misses = 0;
  std::atomic<uint64_t> mic_failures = 0;  // Triplets, each counted once while its file is known.
};

// Safe from any thread. It must outlive every library, item and view that uses it.
struct Services {
  Services(const ViewOptions& view_options, const keys::KeyOptions& key_options,
           std::unique_ptr<Store> cache)
      : options(view_options), keys(key_options), store(std::move(cache)) {}

  const ViewOptions options;
  keys::KeyStore keys;
  const std::unique_ptr<Store> store;
  Counters counters;
  // Of files that are not open just now.
  Recent<mxf::ExtentMap> maps{32 * kMiB};
  Recent<track::AlignedPlan> aligned_plans{32 * kMiB};
  Recent<xml::Document> documents{16 * kMiB};
  // Each large file being hashed holds tens of megabytes.
  Gate hashing{2, std::chrono::seconds(2)};
};

}  // namespace reelfs
