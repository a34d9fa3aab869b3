// Reading every triplet of a file once, on several threads.
#pragma once

#include "core/mxf/structure.h"
#include "core/track/triplet_batch.h"

namespace reelfs::verify {

// The triplets of a structure, in file order.
struct TripletPlace {
  uint64_t size = 0;
  uint32_t packet = 0;
};
std::vector<TripletPlace> FindTriplets(const mxf::Structure& structure);

struct PassHooks {
  // Is given each triplet, examined, with its position.
  std::function<void(size_t, const track::Triplet&)> triplet;
  // If set, is given the whole file in order.
  std::function<void(ByteView)> bytes;
  // If set, is told how many more bytes of the file are done.
  std::function<void(uint64_t)> progress;
};

// Hooks are called in order, one call at a time. With no keys and no `bytes` hook, only the ends of
// large triplets are read. Interruptible. Throws Error if a read fails.
void PassOverTriplets(const View& source, const mxf::Structure& structure,
                      const std::vector<TripletPlace>& triplets, const track::TrackInfo& info,
                      const std::vector<track::ContextKeys>& keys, const PassHooks& hooks);

}  // namespace reelfs::verify
