file(GLOB sources CONFIGURE_DEPENDS */*.cc)
add_library(reelfs_core STATIC ${sources})
target_link_libraries(reelfs_core
  PUBLIC fmt::fmt OpenSSL::Crypto Threads::Threads
  PRIVATE spdlog::spdlog LibXml2::LibXml2 PkgConfig::XMLSEC PkgConfig::ZIP PkgConfig::HWY)
