// Decrypting the RTP packets of a capture.
#pragma once

#include "core/io/window.h"
#include "core/pep/clear_capture.h"
#include "core/pep/rtp_map.h"
#include "core/pep/rtp_packet.h"
#include "core/pep/srt.h"

namespace reelfs::pep {

// Throws Error(kUnsupported), naming `capture`, unless its packets can be decrypted.
void CheckRtpSupported(const std::string& capture, const Parameters& parameters);

class RtpCapture final : public ClearCapture {
 public:
  // Chooses the key of each stream. Throws Error, and kWrongKey where that can be told.
  RtpCapture(std::shared_ptr<const View> source, std::shared_ptr<const RtpMap> map,
             Parameters parameters, const keys::Keyring& keyring, TagPolicy policy);

  const RtpMap& map() const { return *map_; }
  const Parameters& parameters() const { return parameters_; }
  Audit Check() const override;

  struct Opened {
    RtpPacket header;
    MutableBytes payload;  // Without any tag.
    std::optional<bool> tag_passed;

    std::string Name() const;
  };

  // For one thread. The capture must outlive it.
  class Reader {
   public:
    explicit Reader(const RtpCapture& capture) : capture_(capture), window_(capture.source()) {}

    // Decrypts `bytes`, which are the packet as stored. It applies no policy.
    Opened Open(const RtpMap::Packet& packet, MutableBytes bytes);
    // The same on a copy, which lasts until the next call.
    Opened Read(const RtpMap::Packet& packet);

   private:
    Opened OpenSrt(const RtpMap::Packet& packet, MutableBytes bytes);

    const RtpCapture& capture_;
    Window window_;
    Bytes copy_;
    std::map<uint8_t, PacketCipher> ciphers_;
    std::optional<std::pair<uint32_t, crypto::Keystream>> srt_keystream_;
  };

 private:
  void Fill(uint64_t offset, MutableBytes out) const override;
  void Rewrite(Reader& reader, const RtpMap::Packet& packet, MutableBytes datagram) const;
  Range DatagramOf(const RtpMap::Packet& packet) const;
  bool KeyFits(uint8_t media) const;

  const std::shared_ptr<const RtpMap> map_;
  const Parameters parameters_;
  std::map<uint8_t, PrivacyKeys> keys_;  // By stream.
  std::vector<srt::StreamKey> srt_keys_;
};

}  // namespace reelfs::pep
