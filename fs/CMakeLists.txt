add_library(reelfs_fs STATIC)
add_sources(reelfs_fs *.cc)
target_compile_definitions(reelfs_fs PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(reelfs_fs PUBLIC reelfs_library PRIVATE PkgConfig::FUSE nlohmann_json::nlohmann_json)
