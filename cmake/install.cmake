# `cmake --install`, and the Debian package that `cpack` makes.
include(GNUInstallDirs)

set(manual ${PROJECT_BINARY_DIR}/manual)
add_custom_command(
  OUTPUT ${manual}/rbnsd.1.gz ${manual}/rbnsd.bash
  COMMAND ${PROJECT_SOURCE_DIR}/packaging/write-manual $<TARGET_FILE:rbnsd> ${manual}
  DEPENDS rbnsd packaging/write-manual packaging/manual.awk packaging/completion.bash
  COMMENT "Writing the man page and the bash completion"
  VERBATIM)
add_custom_target(manual_pages ALL DEPENDS ${manual}/rbnsd.1.gz ${manual}/rbnsd.bash)

install(TARGETS rbnsd)
install(FILES ${manual}/rbnsd.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${manual}/rbnsd.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME rbnsd)
install(FILES systemd/rbnsd.sysusers DESTINATION lib/sysusers.d RENAME rbnsd.conf)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs conf TYPE DOC)

# The prefix is only certain at install time, since --prefix and cpack both change it.
install(CODE "set(source_dir \"${PROJECT_SOURCE_DIR}\")\nset(bin_dir \"${CMAKE_INSTALL_BINDIR}\")")
install(SCRIPT packaging/install-service.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The rbnsd project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION misc)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "A daemon that reads claim events from Kafka and publishes each claim's reserve,
with commands that value, backtest and explain a portfolio.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "librdkafka1 (>= 2.0.2), procps, systemd | systemd-standalone-sysusers")
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA packaging/debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
                                                WORLD_READ WORLD_EXECUTE)
include(CPack)
