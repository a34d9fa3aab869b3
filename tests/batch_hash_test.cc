#include "core/crypto/batch_hash.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <numeric>
#include <random>

#include "core/crypto/digest.h"
#include "core/io/stream.h"
#include "tests/support/checks.h"

namespace reelfs::test {
namespace {

using crypto::HmacSha1;
using crypto::Sha512;

const Bytes& Key() {
  static const Bytes key = Hex("000102030405060708090a0b0c0d0e0f");
  return key;
}

Bytes ByOpenSsl(const Sha512& /*kind*/, ByteView message) {
  return crypto::Digest::Of(crypto::Algorithm::kSha512, message);
}

Bytes ByOpenSsl(const HmacSha1& /*kind*/, ByteView message) {
  Bytes mic(20);
  HMAC(EVP_sha1(), Key().data(), 16, message.data(), message.size(), mic.data(), nullptr);
  return mic;
}

// Hashes messages of these sizes side by side, each fed in two parts.
template <typename Hash>
void CheckBatch(const Hash& fresh, const crypto::LaneTarget& target,
                const std::vector<size_t>& sizes, size_t split) {
  std::vector<Bytes> messages;
  messages.reserve(sizes.size());
  for (const size_t size : sizes) messages.push_back(TrackSpec().Value(messages.size(), size));
  std::vector<Hash> hashes(sizes.size(), fresh);
  for (const bool first : {true, false}) {
    std::vector<crypto::Feed<Hash>> feeds;
    for (size_t i = 0; i < sizes.size(); ++i) {
      const size_t at = std::min(split, sizes[i]);
      feeds.push_back({&hashes[i], first ? ByteView(messages[i]).first(at)
                                         : ByteView(messages[i]).subspan(at)});
    }
    Hash::UpdateAll(feeds, target);
  }
  for (size_t i = 0; i < sizes.size(); ++i) {
    ASSERT_EQ(ToHex(hashes[i].Finish()), ToHex(ByOpenSsl(fresh, messages[i])))
        << target.name << ", " << sizes[i] << " bytes";
  }
}

void CheckBoth(const crypto::LaneTarget& target, const std::vector<size_t>& sizes, size_t split) {
  CheckBatch(Sha512(), target, sizes, split);
  CheckBatch(HmacSha1(Key()), target, sizes, split);
}

TEST(BatchHash, EveryTargetAgreesWithOpenSslAcrossAllPaddingBoundaries) {
  std::vector<size_t> sizes(4 * 128 + 2);
  std::iota(sizes.begin(), sizes.end(), 0);
  std::vector<crypto::LaneTarget> targets = crypto::LaneTargets();
#if defined(__x86_64__) || defined(__aarch64__)
  ASSERT_FALSE(targets.empty());
#endif
  targets.push_back({"none", {}, {}});
  for (const crypto::LaneTarget& target : targets) {
    for (const size_t split : {0U, 1U, 63U, 64U, 127U, 128U, 200U}) CheckBoth(target, sizes, split);
    // With no other message to fill the lanes.
    for (const size_t size : sizes) CheckBoth(target, {size}, 0);
  }
}

TEST(BatchHash, LanesAreRefilledAndLeftAtAnyPoint) {
  std::mt19937 random(TrackSpec().seed);
  for (crypto::LaneTarget target : crypto::LaneTargets()) {
    for (size_t count = 1; count <= 40; ++count) {
      std::vector<size_t> sizes(count);
      for (size_t& size : sizes) size = random() % 2 == 0 ? random() % 30'000 : 20'000;
      target.sha1.break_even = target.sha512.break_even = 1 + count % 6;
      CheckBoth(target, sizes, random() % 3000);
    }
  }
}

// How many edit units of packets with these sizes go into one batch.
size_t UnitsInABatch(const std::vector<uint64_t>& unit) {
  LaneLoad load;
  for (size_t units = 1;; ++units) {
    for (const uint64_t size : unit) {
      load.Add(size);
      if (load.IsEnough()) return units;
    }
  }
}

TEST(LaneLoad, SmallPacketsBetweenFramesTakeNoLaneOfTheirOwn) {
  EXPECT_EQ(UnitsInABatch({kMiB}), BatchPackets());
  EXPECT_EQ(UnitsInABatch({77, 435, kMiB, 300, 6000, 200}), BatchPackets());
  // Four of these together are as much work as a frame.
  EXPECT_EQ(UnitsInABatch({kMiB, kMiB / 4, kMiB / 4, kMiB / 4, kMiB / 4}), BatchPackets() / 2);
  EXPECT_EQ(UnitsInABatch({16 * kKiB}), 128U);
  EXPECT_EQ(UnitsInABatch({20}), 4096U);
}

}  // namespace
}  // namespace reelfs::test
