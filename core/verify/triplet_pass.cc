#include "core/verify/triplet_pass.h"

#include "core/io/interrupt.h"
#include "core/io/parallel.h"
#include "core/io/stream.h"

namespace reelfs::verify {

std::vector<TripletPlace> FindTriplets(const mxf::Structure& structure) {
  std::vector<TripletPlace> triplets;
  structure.ForEachPacket([&](size_t /*partition*/, size_t i, Range range) {
    if (structure.packets[i].role == mxf::Role::kConverted)
      triplets.push_back({range.size(), static_cast<uint32_t>(i)});
  });
  return triplets;
}

void PassOverTriplets(const View& source, const mxf::Structure& structure,
                      const std::vector<TripletPlace>& triplets, const track::TrackInfo& info,
                      const std::vector<track::ContextKeys>& keys, const PassHooks& hooks) {
  const auto range_of = [&](size_t i) {
    const uint64_t offset = structure.packets[triplets[i].packet].offset;
    return Range{offset, offset + triplets[i].size};
  };
  std::vector<size_t> cuts = {0};
  for (size_t i = 1; i < triplets.size(); ++i) {
    const uint64_t begin = range_of(cuts.back()).begin;
    if (IsEnoughToHash(i - cuts.back(), range_of(i).begin - begin) ||
        range_of(i).end - begin > kBatchBytes)
      cuts.push_back(i);
  }
  cuts.push_back(triplets.size());

  Turns turns;
  uint64_t done = 0;
  ParallelFor(cuts.size() - 1, WorkerCount(), [&](size_t turn) {
    const size_t first = cuts[turn];
    const size_t count = cuts[turn + 1] - first;
    const Range span =
        count == 0 ? Range() : Range{range_of(first).begin, range_of(first + count - 1).end};
    track::TripletBatch batch(source, info, keys);
    const bool all_needed = !keys.empty() || hooks.bytes || span.size() < count * 64 * kKiB;
    if (all_needed && !span.empty() && span.size() <= kBatchBytes) batch.Load(span);
    std::vector<track::Triplet> opened(count);
    std::vector<track::Triplet*> pointers(count);
    for (size_t i = 0; i < count; ++i) pointers[i] = &(opened[i] = batch.Open(range_of(first + i)));
    batch.Examine(pointers, true);
    turns.Take(turn, [&] {
      for (size_t i = 0; i < count; ++i) hooks.triplet(first + i, opened[i]);
      const uint64_t end = turn + 2 == cuts.size() ? source.size() : span.end;
      while (done < end) {
        ThrowIfInterrupted();
        // No piece lies partly in the batch, which would have it read again.
        const uint64_t edge = done < span.begin ? span.begin : done < span.end ? span.end : end;
        const uint64_t next = hooks.bytes ? std::min(edge, done + 4 * kMiB) : end;
        if (hooks.bytes) hooks.bytes(batch.Fetch({done, next}));
        if (hooks.progress) hooks.progress(next - done);
        done = next;
      }
    });
  });
}

}  // namespace reelfs::verify
