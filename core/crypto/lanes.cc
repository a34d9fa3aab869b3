#include "core/crypto/lanes.h"

#include <array>

#include "core/crypto/sha1_streams.h"

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/crypto/lanes.cc"
#include <hwy/foreach_target.h>
// This one must come after it.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reelfs::crypto::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128 || HWY_HAVE_SCALABLE || \
    HWY_TARGET == HWY_SVE_256 || HWY_TARGET == HWY_SVE2_128

LaneTarget Describe() { return {}; }

#else

namespace {

namespace hn = hwy::HWY_NAMESPACE;

// FIPS 180-4, 4.2.3: the fractions of the cube roots of the first 80 primes.
constexpr std::array<uint64_t, 80> kSha512Constants = {
    0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
    0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
    0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
    0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
    0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
    0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
    0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
    0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
    0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
    0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
    0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
    0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
    0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
    0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
    0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
    0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
    0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
    0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
    0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
    0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817};

// Lanes walk more streams than the processor's own prefetcher follows well.
constexpr size_t kPrefetchDistance = 512;

// A vector whose 128-bit parts come from every `step`th message, starting at data[0].
template <class D>
HWY_INLINE hn::Vec<D> LoadParts(D d, const uint8_t* const* data, size_t step, size_t offset) {
  constexpr size_t kParts = hn::MaxLanes(D()) * sizeof(hn::TFromD<D>) / 16;
  if constexpr (kParts == 1) {
    return hn::BitCast(d, hn::LoadU(hn::Repartition<uint8_t, D>(), data[0] + offset));
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, LoadParts(half, data + step * kParts / 2, step, offset),
                       LoadParts(half, data, step, offset));
  }
}

template <class D>
HWY_INLINE hn::Vec<D> FromBigEndian(D d, hn::Vec<D> words) {
  alignas(16) static constexpr std::array<uint8_t, 16> kFours = {3,  2,  1, 0, 7,  6,  5,  4,
                                                                 11, 10, 9, 8, 15, 14, 13, 12};
  alignas(16) static constexpr std::array<uint8_t, 16> kEights = {7,  6,  5,  4,  3,  2,  1, 0,
                                                                  15, 14, 13, 12, 11, 10, 9, 8};
  const hn::Repartition<uint8_t, D> bytes;
  const auto order =
      hn::LoadDup128(bytes, sizeof(hn::TFromD<D>) == 4 ? kFours.data() : kEights.data());
  return hn::BitCast(d, hn::TableLookupBytes(hn::BitCast(bytes, words), order));
}

// Loads the block at `offset` of each message, so that words[i] holds word i of them all.
template <class D>
HWY_INLINE void LoadBlock(D d, const uint8_t* const* data, size_t offset, hn::Vec<D>* words) {
  constexpr size_t kPerPart = 16 / sizeof(hn::TFromD<D>);
  for (size_t lane = 0; lane < hn::Lanes(d); ++lane) {
    for (size_t line = 0; line < 16 * sizeof(hn::TFromD<D>); line += 64) {
      // As a number, since it may lie past the message's end.
      const uintptr_t ahead =
          reinterpret_cast<uintptr_t>(data[lane]) + offset + line + kPrefetchDistance;
      __builtin_prefetch(
          reinterpret_cast<const void*>(ahead));  // NOLINT(performance-no-int-to-ptr)
    }
  }
#pragma GCC unroll 8
  for (size_t i = 0; i < 16; i += kPerPart) {
    const auto row = [&](size_t lane) HWY_ATTR {
      return FromBigEndian(d,
                           LoadParts(d, data + lane, kPerPart, offset + i * sizeof(hn::TFromD<D>)));
    };
    const auto a = row(0);
    const auto b = row(1);
    if constexpr (kPerPart == 2) {
      words[i] = hn::InterleaveLower(d, a, b);
      words[i + 1] = hn::InterleaveUpper(d, a, b);
    } else {
      const hn::Repartition<uint64_t, D> pairs;
      const auto c = row(2);
      const auto e = row(3);
      const auto ab_low = hn::BitCast(pairs, hn::InterleaveLower(d, a, b));
      const auto ab_high = hn::BitCast(pairs, hn::InterleaveUpper(d, a, b));
      const auto ce_low = hn::BitCast(pairs, hn::InterleaveLower(d, c, e));
      const auto ce_high = hn::BitCast(pairs, hn::InterleaveUpper(d, c, e));
      words[i] = hn::BitCast(d, hn::InterleaveLower(pairs, ab_low, ce_low));
      words[i + 1] = hn::BitCast(d, hn::InterleaveUpper(pairs, ab_low, ce_low));
      words[i + 2] = hn::BitCast(d, hn::InterleaveLower(pairs, ab_high, ce_high));
      words[i + 3] = hn::BitCast(d, hn::InterleaveUpper(pairs, ab_high, ce_high));
    }
  }
}

// With AVX-512, each of these three is one instruction.
template <class V>
HWY_INLINE V Parity(V x, V y, V z) {
  return hn::Xor3(x, y, z);
}

template <class V>
HWY_INLINE V Choose(V x, V y, V z) {
  return hn::Xor(z, hn::And(x, hn::Xor(y, z)));
}

template <class V>
HWY_INLINE V Majority(V x, V y, V z) {
  // Where it is not, SHA-512's next round can use this round's x ^ y again.
  return hn::Xor(y, hn::And(hn::Xor(x, y), hn::Xor(y, z)));
}

// Without a rotate instruction, one shuffle beats two shifts and an or.
template <class V>
HWY_INLINE V RotateRightByAByte(V words) {
#if HWY_TARGET == HWY_AVX3
  return hn::RotateRight<8>(words);
#else
  alignas(16) static constexpr std::array<uint8_t, 16> kOrder = {1, 2,  3,  4,  5,  6,  7,  0,
                                                                 9, 10, 11, 12, 13, 14, 15, 8};
  const hn::DFromV<V> d;
  const hn::Repartition<uint8_t, decltype(d)> bytes;
  return hn::BitCast(
      d, hn::TableLookupBytes(hn::BitCast(bytes, words), hn::LoadDup128(bytes, kOrder.data())));
#endif
}

// These use plain arrays, since std::array would drop the attributes of vector types.
void CompressSha1(uint32_t* state, const uint8_t* const* data, size_t blocks) {
  const hn::CappedTag<uint32_t, kMaxLanes> d;
  using V = hn::Vec<decltype(d)>;
  for (size_t offset = 0; offset < 64 * blocks; offset += 64) {
    V w[16];
    LoadBlock(d, data, offset, w);
    V s[5];
#pragma GCC unroll 5
    for (size_t i = 0; i < 5; ++i) s[i] = hn::LoadU(d, state + i * kMaxLanes);
#pragma GCC unroll 80
    for (size_t t = 0; t < 80; ++t) {
      if (t >= 16) {
        w[t % 16] = hn::RotateRight<31>(
            hn::Xor(Parity(w[t % 16], w[(t - 14) % 16], w[(t - 8) % 16]), w[(t - 3) % 16]));
      }
      // The five words change names each round instead of places.
      const V a = s[(80 - t) % 5];
      V& b = s[(81 - t) % 5];
      const V c = s[(82 - t) % 5];
      const V dd = s[(83 - t) % 5];
      V& e = s[(84 - t) % 5];
      const V mixed = t < 20              ? Choose(b, c, dd)
                      : t >= 40 && t < 60 ? Majority(b, c, dd)
                                          : Parity(b, c, dd);
      const uint32_t k = t < 20   ? 0x5a827999
                         : t < 40 ? 0x6ed9eba1
                         : t < 60 ? 0x8f1bbcdc
                                  : 0xca62c1d6;
      e = hn::Add(hn::Add(hn::Add(hn::Add(w[t % 16], hn::Set(d, k)), e), mixed),
                  hn::RotateRight<27>(a));
      b = hn::RotateRight<2>(b);
    }
#pragma GCC unroll 5
    for (size_t i = 0; i < 5; ++i)
      hn::StoreU(hn::Add(s[i], hn::LoadU(d, state + i * kMaxLanes)), d, state + i * kMaxLanes);
  }
}

void CompressSha512(uint64_t* state, const uint8_t* const* data, size_t blocks) {
  const hn::CappedTag<uint64_t, kMaxLanes> d;
  using V = hn::Vec<decltype(d)>;
  for (size_t offset = 0; offset < 128 * blocks; offset += 128) {
    V w[16];
    LoadBlock(d, data, offset, w);
    V s[8];
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i) s[i] = hn::LoadU(d, state + i * kMaxLanes);
    for (size_t first = 0; first < 80; first += 16) {
#pragma GCC unroll 16
      for (size_t t = 0; t < 16; ++t) {
        const V a = s[(16 - t) % 8];
        const V e = s[(20 - t) % 8];
        V& dd = s[(19 - t) % 8];
        V& h = s[(23 - t) % 8];
        const V early = hn::Add(hn::Add(w[t], hn::Set(d, kSha512Constants.data()[first + t])), h);
        const V t1 =
            hn::Add(hn::Add(early, Choose(e, s[(21 - t) % 8], s[(22 - t) % 8])),
                    Parity(hn::RotateRight<14>(e), hn::RotateRight<18>(e), hn::RotateRight<41>(e)));
        const V t2 =
            hn::Add(Majority(a, s[(17 - t) % 8], s[(18 - t) % 8]),
                    Parity(hn::RotateRight<28>(a), hn::RotateRight<34>(a), hn::RotateRight<39>(a)));
        dd = hn::Add(dd, t1);
        h = hn::Add(t1, t2);
        if (first == 64) continue;
        const V x = w[(t + 1) % 16];
        const V y = w[(t + 14) % 16];
        w[t] = hn::Add(
            hn::Add(w[t],
                    Parity(hn::RotateRight<1>(x), RotateRightByAByte(x), hn::ShiftRight<7>(x))),
            hn::Add(w[(t + 9) % 16],
                    Parity(hn::RotateRight<19>(y), hn::RotateRight<61>(y), hn::ShiftRight<6>(y))));
      }
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i)
      hn::StoreU(hn::Add(s[i], hn::LoadU(d, state + i * kMaxLanes)), d, state + i * kMaxLanes);
  }
}

}  // namespace

LaneTarget Describe() {
  return {hwy::TargetName(HWY_TARGET),
          {hn::Lanes(hn::CappedTag<uint32_t, kMaxLanes>()), CompressSha1},
          {hn::Lanes(hn::CappedTag<uint64_t, kMaxLanes>()), CompressSha512}};
}

#endif

}  // namespace reelfs::crypto::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reelfs::crypto {

std::vector<LaneTarget> LaneTargets() {
  using Describer = LaneTarget (*)();
  // Highway's own dispatch gives only the best, and tests want every one.
  const std::array<std::pair<int64_t, Describer>, 5> compiled = {
      {{HWY_AVX3, HWY_CHOOSE_AVX3(Describe)},
       {HWY_AVX2, HWY_CHOOSE_AVX2(Describe)},
       {HWY_SSE4, HWY_CHOOSE_SSE4(Describe)},
       {HWY_SSSE3, HWY_CHOOSE_SSSE3(Describe)},
       {HWY_NEON, HWY_CHOOSE_NEON(Describe)}}};
  std::vector<LaneTarget> targets;
  for (const auto& [target, describe] : compiled) {
    if (describe != nullptr && (hwy::SupportedTargets() & target) != 0)
      targets.push_back(describe());
  }
  if (const auto streams = Sha1Streams(); streams.lanes > 0 && !targets.empty())
    targets.push_back({"SHA", streams, targets[0].sha512});
  return targets;
}

}  // namespace reelfs::crypto
#endif
