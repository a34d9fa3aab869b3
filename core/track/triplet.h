// The Encrypted Triplet (ST 429-6, 9).
#pragma once

#include <functional>

#include "core/base/uuid.h"
#include "core/crypto/aes.h"
#include "core/mxf/klv.h"
#include "core/track/labels.h"

namespace reelfs::track {

inline constexpr size_t kMicSize = 20;
inline constexpr crypto::AesBlock kCheckValue = {'C', 'H', 'U', 'K', 'C', 'H', 'U', 'K',
                                                 'C', 'H', 'U', 'K', 'C', 'H', 'U', 'K'};

// Gives the bytes of a range of the file, which stay valid until the next call.
using Fetch = std::function<ByteView(Range)>;

// The IV and the encrypted check value: all it takes to tell a right key from a wrong one.
struct CheckBlock {
  crypto::AesBlock iv{};
  crypto::AesBlock encrypted{};

  // `cipher` decrypts. Its chain is left at the first block of the value.
  bool Passes(crypto::AesCbc& cipher) const;
};

// Everything before the value's own bytes. Ranges are offsets in the file.
struct TripletHead {
  mxf::Klv klv;
  Uuid context_link{};
  uint64_t plaintext_offset = 0;
  Ul source_key{};
  uint64_t source_length = 0;
  Range encrypted_source_value;
  CheckBlock check;

  // Reads the items of the packet `klv`, trusting none of their values. Throws Malformed.
  static TripletHead Read(const mxf::Klv& klv, const Fetch& fetch);

  // Throws Malformed unless the lengths agree. The MIC does not cover them.
  void CheckLengths(bool has_cipher) const;

  bool has_ciphertext() const { return plaintext_offset < source_length; }
  // Where the clear prefix starts; the ciphertext follows it.
  uint64_t data_offset() const;

  // The packet that stands for the triplet in a view.
  Bytes PlaintextHeader() const;
  uint64_t PlaintextSize() const;
};

// The optional items after the value.
struct IntegrityPack {
  std::optional<Uuid> track_file_id;
  std::optional<uint64_t> sequence_number;
  std::optional<std::array<uint8_t, kMicSize>> mic;
  Range covered;  // What the MIC is computed over.

  // A MIC that is not of a known kind may have any size, and is left out. Throws Malformed.
  static IntegrityPack Read(const TripletHead& head, const Fetch& fetch, bool known_mic = true);
};

// Writes the bytes `part` of the source value to `out`, decrypting only the blocks they lie in.
// `cipher` is null if the context has none. The head has passed CheckLengths.
void DecryptValue(const TripletHead& head, crypto::AesCbc* cipher, Range part, MutableBytes out,
                  const Fetch& fetch);

}  // namespace reelfs::track
