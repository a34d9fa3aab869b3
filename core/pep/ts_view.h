// The plaintext of a transport stream under the protocols UDP and UDP_KV.
#pragma once

#include "core/pep/checkpoints.h"
#include "core/pep/privacy_key.h"

namespace reelfs::pep {

// It has the size of the stream, and differs from it only in the encrypted bytes.
class TsView final : public View {
 public:
  TsView(std::shared_ptr<const View> stream, std::shared_ptr<Checkpoints> checkpoints,
         Parameters parameters, PrivacyKeys keys)
      : stream_(std::move(stream)),
        checkpoints_(std::move(checkpoints)),
        parameters_(std::move(parameters)),
        keys_(std::move(keys)) {}

  const std::string& name() const override { return stream_->name(); }
  uint64_t size() const override { return stream_->size(); }
  Pace pace() const override { return stream_->pace(); }
  void WillNeed(Range range) const override { stream_->WillNeed(range); }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override;

  const std::shared_ptr<const View> stream_;
  const std::shared_ptr<Checkpoints> checkpoints_;
  const Parameters parameters_;
  const PrivacyKeys keys_;
};

}  // namespace reelfs::pep
