add_library(reelfs_core STATIC)
add_sources(reelfs_core */*.cc)
target_link_libraries(reelfs_core
  PUBLIC fmt::fmt OpenSSL::Crypto Threads::Threads
  PRIVATE spdlog::spdlog LibXml2::LibXml2 PkgConfig::XMLSEC PkgConfig::ZIP PkgConfig::HWY
          PkgConfig::PCAP nlohmann_json::nlohmann_json)

# g++ would regroup the sums in a round and lengthen the chain that each round waits for, which
# costs SHA-1 two fifths of its speed. Highway includes the file several times, so it stands alone.
set_source_files_properties(crypto/lanes.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fno-tree-reassoc>)
# It must be the first to include OpenSSL's headers.
set_source_files_properties(crypto/batch_hash.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
