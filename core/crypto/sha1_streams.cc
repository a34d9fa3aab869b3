#include "core/crypto/sha1_streams.h"

#ifdef __x86_64__
#include <cpuid.h>
#include <immintrin.h>

#include <algorithm>

#define REELFS_SHA_TARGET __attribute__((target("sha,sse4.1")))

namespace reelfs::crypto {
namespace {

// Four keep the unit busy, although they do not all fit in registers.
constexpr size_t kStreams = 4;

// One message. Words stand in a vector with the first one highest.
struct Sha1Stream {
  __m128i abcd;
  __m128i earlier;  // `abcd` of four rounds ago, from which the fifth word follows.
  __m128i w[4];
};

// Rounds 4 * kStep to 4 * kStep + 3. `e` counts in the first only.
template <int kStep>
REELFS_SHA_TARGET __attribute__((always_inline)) inline void FourRounds(Sha1Stream& stream,
                                                                        const uint8_t* block,
                                                                        const __m128i& e) {
  __m128i& w = stream.w[kStep % 4];
  if constexpr (kStep < 4) {
    w = _mm_shuffle_epi8(_mm_loadu_si128(reinterpret_cast<const __m128i*>(block) + kStep),
                         _mm_set_epi64x(0x0001020304050607, 0x08090a0b0c0d0e0f));
  } else {
    w = _mm_sha1msg2_epu32(
        _mm_xor_si128(_mm_sha1msg1_epu32(w, stream.w[(kStep + 1) % 4]), stream.w[(kStep + 2) % 4]),
        stream.w[(kStep + 3) % 4]);
  }
  const __m128i sum = kStep == 0 ? _mm_add_epi32(e, w) : _mm_sha1nexte_epu32(stream.earlier, w);
  stream.earlier = stream.abcd;
  stream.abcd = _mm_sha1rnds4_epu32(stream.abcd, sum, kStep / 5);
}

template <int kStep = 0>
REELFS_SHA_TARGET __attribute__((always_inline)) inline void AllRounds(Sha1Stream* streams,
                                                                       const uint8_t* const* data,
                                                                       size_t offset,
                                                                       const __m128i* e) {
#pragma GCC unroll 4
  for (size_t i = 0; i < kStreams; ++i) FourRounds<kStep>(streams[i], data[i] + offset, e[i]);
  if constexpr (kStep < 19) AllRounds<kStep + 1>(streams, data, offset, e);
}

REELFS_SHA_TARGET void CompressStreams(uint32_t* state, const uint8_t* const* data, size_t blocks) {
  __m128i abcd[kStreams];
  __m128i e[kStreams];
  for (size_t i = 0; i < kStreams; ++i) {
    const auto word = [&](size_t n) { return static_cast<int>(state[n * kMaxLanes + i]); };
    abcd[i] = _mm_set_epi32(word(0), word(1), word(2), word(3));
    e[i] = _mm_set_epi32(word(4), 0, 0, 0);
  }
  for (size_t offset = 0; offset < 64 * blocks; offset += 64) {
    Sha1Stream streams[kStreams] = {};
#pragma GCC unroll 4
    for (size_t i = 0; i < kStreams; ++i) {
      streams[i].abcd = abcd[i];
      __builtin_prefetch(data[i] + std::min(offset + 512, 64 * blocks));
    }
    AllRounds(streams, data, offset, e);
#pragma GCC unroll 4
    for (size_t i = 0; i < kStreams; ++i) {
      e[i] = _mm_sha1nexte_epu32(streams[i].earlier, e[i]);
      abcd[i] = _mm_add_epi32(abcd[i], streams[i].abcd);
    }
  }
  for (size_t i = 0; i < kStreams; ++i) {
    uint32_t words[4];
    _mm_storeu_si128(reinterpret_cast<__m128i*>(words), abcd[i]);
    for (size_t n = 0; n < 4; ++n) state[n * kMaxLanes + i] = words[3 - n];
    state[4 * kMaxLanes + i] = static_cast<uint32_t>(_mm_extract_epi32(e[i], 3));
  }
}

}  // namespace

LaneFunction<uint32_t> Sha1Streams() {
  unsigned unused = 0;
  unsigned features = 0;
  if (__get_cpuid_count(7, 0, &unused, &features, &unused, &unused) == 0 ||
      (features & bit_SHA) == 0)
    return {};
  return {kStreams, CompressStreams};
}

}  // namespace reelfs::crypto

#else

reelfs::crypto::LaneFunction<uint32_t> reelfs::crypto::Sha1Streams() { return {}; }

#endif
