// What the header metadata says about the essence stored in the file.
#pragma once

#include "core/mxf/header_metadata.h"

namespace reelfs::mxf {

// The top-level File Package, or null. It points into `metadata`.
const MetadataSet* FindFilePackage(const HeaderMetadata& metadata);

// The package's descriptors: those inside a Multiple Descriptor, or else the one. Throws Malformed.
std::vector<const MetadataSet*> FindDescriptors(const HeaderMetadata& metadata);

// Whatever the metadata leaves out stays empty or zero.
struct FilePackage {
  // The material number of the package's UMID, which packing lists know the file by (ST 429-3).
  std::optional<Uuid> asset_id;
  Rational edit_rate;
  uint64_t duration = 0;
  // The label in the first descriptor, which encryption leaves alone.
  Ul container{};
  // Each edit unit is a left eye and then a right eye.
  bool stereoscopic = false;
  // For uncompressed sound: the bytes in one edit unit, if that is a whole number.
  uint32_t sound_bytes_per_edit_unit = 0;

  // Throws Malformed.
  static FilePackage Of(const HeaderMetadata& metadata);
};

}  // namespace reelfs::mxf
