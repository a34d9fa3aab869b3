include(GNUInstallDirs)

set(generated ${PROJECT_BINARY_DIR}/reelfs.1 ${PROJECT_BINARY_DIR}/reelfs.bash ${PROJECT_BINARY_DIR}/_reelfs)
add_custom_command(OUTPUT ${generated} COMMAND reelfs-generate ${PROJECT_BINARY_DIR} DEPENDS reelfs-generate)
add_custom_target(reelfs-manual ALL DEPENDS ${generated})

install(TARGETS reelfs)
install(FILES ${PROJECT_BINARY_DIR}/reelfs.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/reelfs.bash RENAME reelfs
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
set(REELFS_ZSH_DIR ${CMAKE_INSTALL_DATADIR}/zsh/site-functions CACHE STRING "Where zsh's completion goes")
install(FILES ${PROJECT_BINARY_DIR}/_reelfs DESTINATION ${REELFS_ZSH_DIR})
set(REELFS_UNIT_DIR lib/systemd/system CACHE STRING "Where the systemd unit goes")
install(FILES reelfs@.service DESTINATION ${REELFS_UNIT_DIR})
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
