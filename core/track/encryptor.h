// Encrypting a plaintext Track File.
#pragma once

#include "core/keys/keyring.h"
#include "core/mxf/description.h"
#include "core/mxf/extent_map.h"
#include "core/track/framework.h"

namespace reelfs::track {

struct EncryptOptions {
  enum class Labels : uint8_t {
    kAuto,  // Interop for an Interop file and otherwise 2006, which is what asdcplib expects.
    k2006,
    k2024,
    kInterop,
  };

  Labels labels = Labels::kAuto;
  // The standard's padding. Without it padding counts up from 0, the only kind asdcplib reads.
  bool pkcs5_padding = false;
  // How much of each value stays clear; a shorter value stays clear entirely.
  uint64_t plaintext_offset = 0;
  bool mic = true;
  // Even if a MIC key has been delivered, as the 2006 edition demands.
  bool derive_mic_key = false;
};

// Each essence track gets a context, and all get the same key. System items stay clear.
class Encryptor {
 public:
  // Plans the output, so that a bad input is refused before a key is made or a byte written.
  // `source` must outlive the object. Throws Error.
  Encryptor(const View& source, const Uuid& key_id, const EncryptOptions& options);

  uint64_t size() const { return map_->size(); }
  uint64_t triplet_count() const { return map_->converted_count(); }

  // Passes the whole output to `write`, in order, in bounded memory. Interruptible. Throws Error.
  void Write(const keys::Key& key, const std::function<void(ByteView)>& write) const;

 private:
  const View& source_;
  EncryptOptions options_;
  std::vector<EncryptedTrack> tracks_;
  std::vector<mxf::EssenceDescription> essence_;  // Of each of those, if there are several.
  Uuid track_file_id_{};
  std::optional<mxf::ExtentMap> map_;
};

}  // namespace reelfs::track
