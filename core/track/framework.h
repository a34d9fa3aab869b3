// The Cryptographic Framework and Context in header metadata (ST 429-6, 7 and 8).
#pragma once

#include "core/mxf/partition_head.h"
#include "core/track/labels.h"

namespace reelfs::track {

struct CryptographicContext {
  Uuid instance_uid{};
  Uuid context_id{};
  Ul source_container{};
  Ul cipher_algorithm{};  // Zero for no cipher.
  Ul mic_algorithm{};     // Zero for no MIC.
  Uuid key_id{};

  bool operator==(const CryptographicContext&) const = default;
  bool has_cipher() const { return cipher_algorithm != Ul{}; }
  bool promises_mic() const { return mic_algorithm != Ul{}; }
  bool has_unknown_mic() const { return promises_mic() && !mxf::Same(mic_algorithm, kHmacSha1); }
  // The standard links by InstanceID and real files by Context ID.
  bool IsLinkedBy(const Uuid& link) const { return link == context_id || link == instance_uid; }
};

// In file order. Throws Malformed if one lacks a required item.
std::vector<CryptographicContext> ReadContexts(const mxf::HeaderMetadata& metadata);

// The edits that decrypting makes: rules 3 and 4 of docs/view-format.md.
mxf::HeadEdits RemoveFramework(std::vector<CryptographicContext> contexts,
                               bool may_add_labels = true);
// Only then can those edits add a label.
bool HasSeveralSourceLabels(const std::vector<CryptographicContext>& contexts);

struct EncryptedTrack {
  CryptographicContext context;
  Ul container{};                    // It takes the place of the context's source container.
  std::optional<uint32_t> track_id;  // Needed if the file has several.
};

// The edits that encrypting makes. The new sets get random IDs, the same in each copy of the
// metadata.
mxf::HeadEdits AddFramework(const std::vector<EncryptedTrack>& tracks);

}  // namespace reelfs::track
