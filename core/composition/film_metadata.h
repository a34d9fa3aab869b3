// The header metadata of a film.
#pragma once

#include "core/composition/timeline.h"

namespace reelfs::composition {

inline constexpr uint32_t kFilmBodySid = 1;
inline constexpr uint32_t kFilmIndexSid = 2;

struct FilmMetadata {
  // `id` is the playlist's. Every other ID follows from it. Throws Malformed if the picture's
  // descriptor is.
  FilmMetadata(const Timeline& timeline, const Uuid& id, const std::string& title);

  Bytes bytes;
  mxf::Ul operational_pattern{};
  std::vector<mxf::Ul> essence_containers;
  std::vector<mxf::Ul> element_keys;  // Of the picture, and then of each sound track.
};

// The version 5 UUID of the `number`th thing in the film of the playlist `id`.
Uuid DerivedId(const Uuid& id, uint64_t number);

}  // namespace reelfs::composition
