// The stream that a capture carries, with SRT's own encryption taken off.
#pragma once

#include "core/pep/capture_map.h"
#include "core/pep/privacy_key.h"
#include "core/pep/srt.h"

namespace reelfs::pep {

// The key of each of the periods, from the first of `candidates` that unwraps them all.
// Throws Error, kWrongKey if none does.
std::vector<srt::StreamKey> UnlockCapture(const View& capture,
                                          std::span<const CaptureMap::Period> periods,
                                          const Parameters& parameters,
                                          const std::vector<PrivacyKeys>& candidates);

class CaptureView final : public View {
 public:
  CaptureView(std::shared_ptr<const View> capture, std::shared_ptr<const CaptureMap> map,
              std::vector<srt::StreamKey> keys)
      : capture_(std::move(capture)), map_(std::move(map)), keys_(std::move(keys)) {}

  const std::string& name() const override { return capture_->name(); }
  uint64_t size() const override { return map_->size(); }

 private:
  void Fill(uint64_t offset, MutableBytes out) const override;

  const std::shared_ptr<const View> capture_;
  const std::shared_ptr<const CaptureMap> map_;
  const std::vector<srt::StreamKey> keys_;
};

}  // namespace reelfs::pep
