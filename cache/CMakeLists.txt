file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(reelfs_cache STATIC ${sources})
target_link_libraries(reelfs_cache PUBLIC reelfs_core PRIVATE PkgConfig::LMDB)
