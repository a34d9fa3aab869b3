// A privacy-encrypted recording in a library.
#pragma once

#include "core/library/item.h"
#include "core/library/refusal.h"
#include "core/pep/capture_map.h"
#include "core/pep/checkpoints.h"
#include "core/pep/ts_probe.h"

namespace reelfs {

// Stands for one state of the file and of its sidecar. A capture is scanned when its size is first
// needed, unless the cache has the result.
class RecordingItem final : public Item {
 public:
  enum class Container : uint8_t { kTransportStream, kCapture };

  RecordingItem(std::shared_ptr<const StoredFile> file, Container container,
                pep::Parameters parameters)
      : Item(std::move(file), std::nullopt),
        container_(container),
        parameters_(std::move(parameters)) {}

  Container container() const { return container_; }
  const pep::Parameters& parameters() const { return parameters_; }
  // By PID. Empty if SRT's encryption hides them.
  std::map<uint16_t, uint8_t> StreamTypes();

  uint64_t Size() override;
  bool IsConverted() override;
  void CheckOpen() override { Open(); }
  std::shared_ptr<const View> Open() override;
  bool IsDoubtful() override;
  void Prepare() override;
  Ids ReadIds() override { return {std::nullopt, {ToHex(parameters_.key_id)}}; }

 private:
  // What can be known without a key.
  struct Outline {
    std::shared_ptr<const pep::CaptureMap> map;  // Of a capture.
    std::shared_ptr<const pep::TsProbe> probe;   // Unless SRT encrypts the stream.
    std::optional<Refusal> refusal;
  };

  std::string ViewName() override;
  std::string StreamName() const;
  std::shared_ptr<const pep::CaptureMap> LoadCaptureMap() const;
  Outline GetOutline();
  std::shared_ptr<pep::Checkpoints> CheckpointsOf(const View& stream);

  const Container container_;
  const pep::Parameters parameters_;
  std::mutex mutex_;
  std::shared_ptr<pep::Checkpoints> checkpoints_;
  Once<Outline> outline_;
};

}  // namespace reelfs
