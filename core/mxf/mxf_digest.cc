#include "core/mxf/mxf_digest.h"

#include "core/crypto/batch_hash.h"
#include "core/io/interrupt.h"
#include "core/io/parallel.h"
#include "core/io/stream.h"
#include "core/mxf/klv_reader.h"

namespace reelfs::mxf {
namespace {

using crypto::Sha512;

// Hands out runs of packets. Safe from any thread.
class Batches {
 public:
  struct Batch {
    uint64_t turn = 0;
    std::vector<Range> packets;  // Empty at the end of the file.
  };

  Batches(const View& view, uint64_t run_in) : view_(view), reader_(view), at_(run_in) {}

  Batch Next() {
    const std::lock_guard lock(mutex_);
    Batch batch{turn_++, {}};
    const uint64_t begin = at_;
    while (at_ < view_.size() && !IsEnoughToHash(batch.packets.size(), at_ - begin)) {
      const std::optional<uint64_t> known = view_.RecordEnd(at_);
      batch.packets.push_back({at_, known ? *known : reader_.At(at_).end()});
      at_ = batch.packets.back().end;
      CheckPacketCount(view_, ++count_);
    }
    return batch;
  }

 private:
  const View& view_;
  std::mutex mutex_;
  KlvReader reader_;
  uint64_t at_;
  uint64_t turn_ = 0;
  uint64_t count_ = 0;
};

// Feeds each packet to its hash, in rounds of as much as `buffer` holds.
void HashPackets(const View& view, std::vector<Range> packets, std::vector<Sha512>& hashes,
                 MutableBytes buffer) {
  std::vector<crypto::Feed<Sha512>> feeds;
  if (const Range all{packets.front().begin, packets.back().end}; all.size() <= buffer.size()) {
    view.ReadAt(all.begin, buffer.first(all.size()));
    for (size_t i = 0; i < packets.size(); ++i) {
      feeds.push_back(
          {&hashes[i], buffer.subspan(packets[i].begin - all.begin, packets[i].size())});
    }
    Sha512::UpdateAll(feeds);
    return;
  }
  const uint64_t share = buffer.size() / kBatchPackets / SHA512_CBLOCK * SHA512_CBLOCK;
  do {
    ThrowIfInterrupted();
    feeds.clear();
    MutableBytes free = buffer;
    for (size_t i = 0; i < packets.size() && free.size() >= share; ++i) {
      if (packets[i].empty()) continue;
      const MutableBytes piece = free.first(std::min(share, packets[i].size()));
      free = free.subspan(piece.size());
      view.ReadAt(packets[i].begin, piece);
      packets[i].begin += piece.size();
      feeds.push_back({&hashes[i], piece});
    }
    Sha512::UpdateAll(feeds);
  } while (!feeds.empty());
}

}  // namespace

std::string DigestUrn(std::array<uint8_t, 64> number) {
  constexpr std::string_view kDigits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
  std::string text(88, ' ');
  for (auto digit = text.rbegin(); digit != text.rend(); ++digit) {
    unsigned remainder = 0;
    for (uint8_t& byte : number) {
      const unsigned value = remainder << 8 | byte;
      byte = static_cast<uint8_t>(value / 58);
      remainder = value % 58;
    }
    *digit = kDigits[remainder];
  }
  return "urn:smpte:mxf-digest:" + text;
}

std::string ComputeMxfDigest(const View& view) {
  const std::optional<uint64_t> run_in = FindRunIn(view);
  if (!run_in) {
    Fail(Fault::kUnsupported, "{}: not an MXF file, so it has no MXF-DIGEST", view.name());
  }
  Batches batches(view, *run_in);
  Turns turns;
  Sha512 sequence;
  RunOnThreads(view.size() > 2 * kMiB ? WorkerCount() : 1, [&] {
    const Buffer buffer(std::min(view.size(), kBatchBytes));
    for (auto batch = batches.Next(); !batch.packets.empty(); batch = batches.Next()) {
      ThrowIfInterrupted();
      std::vector<Sha512> hashes(batch.packets.size());
      HashPackets(view, std::move(batch.packets), hashes, buffer.bytes());
      Bytes digests;
      for (Sha512& hash : hashes) Append(digests, hash.Finish());
      turns.Take(batch.turn, [&] { sequence.Update(digests); });
    }
  });
  return DigestUrn(sequence.Finish());
}

}  // namespace reelfs::mxf
