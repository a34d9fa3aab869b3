find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc support/*.cc)
add_executable(reelfs-tests ${sources})
add_dependencies(reelfs-tests reelfs reelfs-faultfs)
# Optimising test code costs more time than it saves.
target_compile_options(reelfs-tests PRIVATE -O0)
target_compile_definitions(reelfs-tests PRIVATE RC_USE_RTTI)
target_link_libraries(reelfs-tests PRIVATE reelfs_commands reelfs_testbed GTest::gmock rapidcheck)

include(GoogleTest)
gtest_discover_tests(reelfs-tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 300)

set_source_files_properties(support/environment.cc PROPERTIES
  COMPILE_DEFINITIONS REELFS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
