file(GLOB sources CONFIGURE_DEPENDS */*.cc)
add_library(reelfs_core STATIC ${sources})
target_link_libraries(reelfs_core
  PUBLIC fmt::fmt OpenSSL::Crypto Threads::Threads
  PRIVATE spdlog::spdlog LibXml2::LibXml2 PkgConfig::XMLSEC PkgConfig::ZIP PkgConfig::HWY
          PkgConfig::PCAP nlohmann_json::nlohmann_json)

# g++ would regroup the sums in a round and lengthen the chain that each round waits for, which
# costs SHA-1 two fifths of its speed.
set_source_files_properties(crypto/lanes.cc PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fno-tree-reassoc>)
