// EVP hides a hash's chaining state, which both FIPS 186-2 and hashing in lanes need, so this file
// uses the low-level interface that OpenSSL 3 deprecates but keeps.
#define OPENSSL_SUPPRESS_DEPRECATED

#include "core/crypto/batch_hash.h"

#include <openssl/crypto.h>

#include <chrono>
#include <cstdlib>
#include <utility>

#include "core/base/text.h"
#include "core/crypto/openssl.h"
#include "core/crypto/sha1_streams.h"

namespace reelfs::crypto {

namespace {

// What lanes need to know of OpenSSL's contexts.
struct Sha1Traits {
  using Context = SHA_CTX;
  using Word = uint32_t;
  static constexpr size_t kBlock = SHA_CBLOCK;
  static constexpr size_t kWords = 5;

  static void Update(Context& context, ByteView bytes) {
    SHA1_Update(&context, bytes.data(), bytes.size());
  }
  static auto& State(Context& context, size_t word) {
    return *std::array{&context.h0, &context.h1, &context.h2, &context.h3, &context.h4}[word];
  }
  static void Count(Context& context, uint64_t bytes) {
    const uint64_t bits = (uint64_t{context.Nh} << 32 | context.Nl) + 8 * bytes;
    context.Nl = static_cast<uint32_t>(bits);
    context.Nh = static_cast<uint32_t>(bits >> 32);
  }
};

struct Sha512Traits {
  using Context = SHA512_CTX;
  using Word = uint64_t;
  static constexpr size_t kBlock = SHA512_CBLOCK;
  static constexpr size_t kWords = 8;

  static void Update(Context& context, ByteView bytes) {
    SHA512_Update(&context, bytes.data(), bytes.size());
  }
  static auto& State(Context& context, size_t word) { return context.h[word]; }
  // No message comes near the 2^64 bits at which the high word would count.
  static void Count(Context& context, uint64_t bytes) { context.Nl += 8 * bytes; }
};

// Keeps the lanes full: when a message ends, the next takes its lane.
template <typename Traits>
class LaneScheduler {
 public:
  struct Job {
    typename Traits::Context* context = nullptr;
    ByteView bytes;
  };

  explicit LaneScheduler(const LaneFunction<typename Traits::Word>& function)
      : function_(function) {}
  LaneScheduler(const LaneScheduler&) = delete;
  LaneScheduler& operator=(const LaneScheduler&) = delete;
  // An HMAC's first state is as good as its key.
  ~LaneScheduler() { OPENSSL_cleanse(state_.data(), sizeof state_); }

  void Run(std::vector<Job> waiting) {
    // The longest go first, so that the lanes end close together.
    std::sort(waiting.begin(), waiting.end(),
              [](const Job& a, const Job& b) { return a.bytes.size() < b.bytes.size(); });
    for (;;) {
      for (; active_ < function_.lanes && !waiting.empty(); waiting.pop_back())
        Enter(waiting.back());
      if (active_ == 0 || active_ < function_.break_even) break;
      Advance();
    }
    while (active_ > 0) Leave(0);
    for (const Job& job : waiting) Traits::Update(*job.context, job.bytes);
  }

 private:
  void Enter(Job job) {
    const size_t to_boundary =
        std::min(job.bytes.size(), (Traits::kBlock - job.context->num) % Traits::kBlock);
    const bool worth_a_lane = job.bytes.size() - to_boundary >= Traits::kBlock;
    Traits::Update(*job.context, worth_a_lane ? job.bytes.first(to_boundary) : job.bytes);
    if (!worth_a_lane) return;
    job.bytes = job.bytes.subspan(to_boundary);
    for (size_t word = 0; word < Traits::kWords; ++word)
      state_[word * kMaxLanes + active_] = Traits::State(*job.context, word);
    jobs_[active_++] = job;
  }

  // Runs until the shortest message has no whole block left.
  void Advance() {
    size_t size = jobs_[0].bytes.size();
    std::array<const uint8_t*, kMaxLanes> data{};
    // An idle lane repeats the first, and its result is not used.
    data.fill(jobs_[0].bytes.data());
    for (size_t lane = 0; lane < active_; ++lane) {
      size = std::min(size, jobs_[lane].bytes.size() / Traits::kBlock * Traits::kBlock);
      data[lane] = jobs_[lane].bytes.data();
    }
    function_.compress(state_.data(), data.data(), size / Traits::kBlock);
    for (size_t lane = active_; lane-- > 0;) {
      Traits::Count(*jobs_[lane].context, size);
      jobs_[lane].bytes = jobs_[lane].bytes.subspan(size);
      if (jobs_[lane].bytes.size() < Traits::kBlock) Leave(lane);
    }
  }

  // OpenSSL takes what is left of the message, and the last lane moves into its place.
  void Leave(size_t lane) {
    --active_;
    for (size_t word = 0; word < Traits::kWords; ++word) {
      Traits::State(*jobs_[lane].context, word) =
          std::exchange(state_[word * kMaxLanes + lane], state_[word * kMaxLanes + active_]);
    }
    Traits::Update(*jobs_[lane].context, jobs_[lane].bytes);
    jobs_[lane] = jobs_[active_];
  }

  const LaneFunction<typename Traits::Word>& function_;
  alignas(64) std::array<typename Traits::Word, Traits::kWords * kMaxLanes> state_{};
  std::array<Job, kMaxLanes> jobs_;
  size_t active_ = 0;
};

// Whether a processor has SHA instructions, and how wide its units really are, decide this.
// Returns the time that a message takes when all lanes are full.
template <typename Traits>
size_t FindBreakEven(LaneFunction<typename Traits::Word>& function) {
  const Bytes message(8 * kKiB);
  std::array<const uint8_t*, kMaxLanes> data{};
  data.fill(message.data());
  std::array<typename Traits::Word, Traits::kWords * kMaxLanes> state{};
  typename Traits::Context context{};
  const auto best_time = [](const auto& work) {
    auto best = std::chrono::steady_clock::duration::max();
    for (int i = 0; i < 12; ++i) {
      const auto start = std::chrono::steady_clock::now();
      work();
      best = std::min(best, std::chrono::steady_clock::now() - start);
    }
    return static_cast<size_t>(std::max<int64_t>(1, best.count()));
  };
  const size_t all = best_time(
      [&] { function.compress(state.data(), data.data(), message.size() / Traits::kBlock); });
  const size_t one = best_time([&] { Traits::Update(context, message); });
  function.break_even = std::max<size_t>(2, all / one + 1);
  return all / function.lanes;
}

// A lone message never needs the lanes, nor the time it takes to choose them.
template <typename Hash>
void UpdateAllOnChosenTarget(std::span<const Feed<Hash>> batch) {
  if (batch.size() == 1) batch[0].hash->Update(batch[0].bytes);
  if (batch.size() > 1) Hash::UpdateAll(batch, ChosenLaneTarget());
}

}  // namespace

const LaneTarget& ChosenLaneTarget() {
  // Never destroyed: a thread may hash while the process exits.
  static const auto* const chosen = new LaneTarget([] {
    const char* const wanted = secure_getenv("REELFS_VECTORS");
    for (LaneTarget& target : LaneTargets()) {
      if (wanted != nullptr && *wanted != 0 && ToLower(wanted) != ToLower(target.name)) continue;
      const size_t in_lanes = FindBreakEven<Sha1Traits>(target.sha1);
      // Fewer lanes are more often full, which makes up for an eighth.
      if (auto streams = Sha1Streams();
          streams.lanes > 0 && FindBreakEven<Sha1Traits>(streams) < in_lanes + in_lanes / 8)
        target.sha1 = streams;

      FindBreakEven<Sha512Traits>(target.sha512);
      return target;
    }
    return LaneTarget{"none", {}, {}};
  }());
  return *chosen;
}

Sha512::Sha512() { SHA512_Init(&context_); }

void Sha512::Update(ByteView bytes) { SHA512_Update(&context_, bytes.data(), bytes.size()); }

void Sha512::UpdateAll(std::span<const Feed<Sha512>> batch) { UpdateAllOnChosenTarget(batch); }

void Sha512::UpdateAll(std::span<const Feed<Sha512>> batch, const LaneTarget& target) {
  std::vector<LaneScheduler<Sha512Traits>::Job> jobs;
  for (const Feed<Sha512>& feed : batch) jobs.push_back({&feed.hash->context_, feed.bytes});
  LaneScheduler<Sha512Traits>(target.sha512).Run(std::move(jobs));
}

Sha512::Value Sha512::Finish() {
  Value value{};
  SHA512_Final(value.data(), &context_);
  return value;
}

HmacSha1::HmacSha1(ByteView key) {
  Check(key.size() <= SHA_CBLOCK, "take a MIC key of that length");
  const auto start = [&](SHA_CTX& context, uint8_t pad) {
    auto block = ToArray<SHA_CBLOCK>(key);
    for (uint8_t& byte : block) byte ^= pad;
    SHA1_Init(&context);
    SHA1_Update(&context, block.data(), block.size());
    Wipe(block);
  };
  start(inner_, 0x36);
  start(outer_, 0x5c);
}

HmacSha1::~HmacSha1() {
  OPENSSL_cleanse(&inner_, sizeof inner_);
  OPENSSL_cleanse(&outer_, sizeof outer_);
}

void HmacSha1::Update(ByteView bytes) { SHA1_Update(&inner_, bytes.data(), bytes.size()); }

void HmacSha1::UpdateAll(std::span<const Feed<HmacSha1>> batch) { UpdateAllOnChosenTarget(batch); }

void HmacSha1::UpdateAll(std::span<const Feed<HmacSha1>> batch, const LaneTarget& target) {
  std::vector<LaneScheduler<Sha1Traits>::Job> jobs;
  for (const Feed<HmacSha1>& feed : batch) jobs.push_back({&feed.hash->inner_, feed.bytes});
  LaneScheduler<Sha1Traits>(target.sha1).Run(std::move(jobs));
}

HmacSha1::Value HmacSha1::Finish() {
  Value value{};
  SHA1_Final(value.data(), &inner_);
  SHA1_Update(&outer_, value.data(), value.size());
  SHA1_Final(value.data(), &outer_);
  return value;
}

Secret Sha1Compress(ByteView block) {
  Check(block.size() == SHA_CBLOCK, "compress a partial block");
  SHA_CTX context{};
  SHA1_Init(&context);
  SHA1_Transform(&context, block.data());
  Secret state(SHA_DIGEST_LENGTH);
  size_t at = 0;
  for (const SHA_LONG word : {context.h0, context.h1, context.h2, context.h3, context.h4}) {
    StoreBigEndian(MutableBytes(state).subspan(at, 4), word);
    at += 4;
  }
  OPENSSL_cleanse(&context, sizeof context);
  return state;
}

Secret Sha1OfSecret(ByteView message) {
  Secret digest(SHA_DIGEST_LENGTH);
  Check(SHA1(message.data(), message.size(), digest.data()) != nullptr, "hash");
  return digest;
}

}  // namespace reelfs::crypto
