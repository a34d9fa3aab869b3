// Decrypting the USB messages of a capture.
#pragma once

#include "core/pep/clear_capture.h"
#include "core/pep/usb_map.h"

namespace reelfs::pep {

// Each message takes its unencrypted form, in which the counter, key version and tag are zeros.
class UsbCapture final : public ClearCapture {
 public:
  // Finds the key, and each direction's sub-stream index, by the tags. Throws Error, and kWrongKey
  // if none fits.
  UsbCapture(std::shared_ptr<const View> source, std::shared_ptr<const UsbMap> map,
             Parameters parameters, const keys::Keyring& keyring, TagPolicy policy);

  Audit Check() const override;
  // That of a direction's later messages. Nothing if none fits.
  std::optional<uint16_t> SubStreamIndex(size_t direction) const;

 private:
  struct Index {
    uint16_t number = 0;
    uint64_t iv = 0;
  };

  void Fill(uint64_t offset, MutableBytes out) const override;
  bool Opens(PacketCipher& cipher, uint64_t iv, MutableBytes message) const;
  std::optional<bool> Open(PacketCipher& cipher, size_t direction, MutableBytes message) const;
  std::optional<Index> FindIndex(PacketCipher& cipher, const Bytes& message) const;
  bool FindIndexes(const PrivacyKeys& keys);
  std::string NameOf(size_t direction, size_t message) const;

  const std::shared_ptr<const UsbMap> map_;
  const Parameters parameters_;
  std::optional<PrivacyKeys> keys_;
  // By direction. A data connection's first message has an index of its own, and that comes last
  // here.
  std::vector<std::vector<Index>> indexes_;
};

}  // namespace reelfs::pep
