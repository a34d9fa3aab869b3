file(GLOB sources CONFIGURE_DEPENDS cli/*.cc commands/*.cc report/*.cc)
add_library(reelfs_commands STATIC ${sources})
target_link_libraries(reelfs_commands
  PUBLIC reelfs_fs reelfs_cache nlohmann_json::nlohmann_json
  PRIVATE CLI11::CLI11 PkgConfig::SYSTEMD)

add_executable(reelfs main.cc)
target_compile_definitions(reelfs PRIVATE REELFS_VERSION="${PROJECT_VERSION}")
target_link_libraries(reelfs PRIVATE reelfs_commands)

file(GLOB sources CONFIGURE_DEPENDS generate/*.cc)
add_executable(reelfs-generate ${sources})
target_compile_definitions(reelfs-generate PRIVATE REELFS_VERSION="${PROJECT_VERSION}")
target_link_libraries(reelfs-generate PRIVATE reelfs_commands)

if(REELFS_TESTS)
  file(GLOB sources CONFIGURE_DEPENDS testbed/*.cc)
  add_library(reelfs_testbed STATIC ${sources})
  target_link_libraries(reelfs_testbed PUBLIC reelfs_core)

  add_executable(reelfs-faultfs testbed/faultfs/main.cc)
  target_compile_definitions(reelfs-faultfs PRIVATE FUSE_USE_VERSION=312)
  target_link_libraries(reelfs-faultfs PRIVATE reelfs_core PkgConfig::FUSE)

  file(GLOB sources CONFIGURE_DEPENDS bench/*.cc)
  add_executable(reelfs-bench ${sources})
  add_dependencies(reelfs-bench reelfs reelfs-faultfs)
  target_link_libraries(reelfs-bench PRIVATE reelfs_testbed reelfs_commands)
endif()
