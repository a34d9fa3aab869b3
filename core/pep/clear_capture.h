// A capture of RTP or USB, with its keys.
#pragma once

#include <atomic>
#include <memory>

#include "core/io/view.h"
#include "core/pep/packet_cipher.h"

namespace reelfs::pep {

// What checking every tag has shown.
struct Audit {
  struct Failure {
    uint64_t number = 0;  // Among the packets or messages, from 0.
    uint64_t offset = 0;  // In the capture.
    uint64_t count = 1;   // Of a run.
    std::string what;     // Such as "the RTP packet with sequence number 7".
  };

  uint64_t packets = 0;
  uint64_t passed = 0;
  std::vector<Failure> failures;

  void Fail(uint64_t number, uint64_t offset, std::string what);
};

// Its view is the capture at the same size and offsets, with payloads in clear. A read throws
// Error(kDamaged) if it touches a packet whose tag fails, as the policy says. Safe from any thread.
class ClearCapture : public View {
 public:
  const std::string& name() const override { return source_->name(); }
  uint64_t size() const override { return source_->size(); }
  Pace pace() const override { return source_->pace(); }
  void WillNeed(Range range) const override { source_->WillNeed(range); }

  const View& source() const { return *source_; }
  // Reads all of it. Interruptible.
  virtual Audit Check() const = 0;
  // Applies the policy to a packet whose tag has failed.
  void Reject(const std::string& what, uint64_t offset) const;
  TagPolicy policy() const { return policy_; }

 protected:
  ClearCapture(std::shared_ptr<const View> source, TagPolicy policy)
      : source_(std::move(source)), policy_(policy) {}

 private:
  const std::shared_ptr<const View> source_;
  const TagPolicy policy_;
  mutable std::atomic<uint64_t> warnings_ = 0;
};

// Throws Error(kWrongKey).
[[noreturn]] void FailWrongKey(const std::string& capture, const Parameters& parameters,
                               const PrivacyKeys& tried);

}  // namespace reelfs::pep
