# What cmake --install and the .deb contain.
set(data "${CMAKE_INSTALL_DATADIR}")
install(TARGETS isoprobe)
install(DIRECTORY scenarios expected schemas DESTINATION "${data}/isoprobe")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(FILES README.md DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(FILES packaging/isoprobe.1 DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
install(FILES packaging/completion.bash DESTINATION "${data}/bash-completion/completions" RENAME isoprobe)
install(FILES packaging/completion.zsh DESTINATION "${data}/zsh/vendor-completions" RENAME _isoprobe)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The isoprobe project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Only the throwaway cluster needs a local server.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS postgresql)
include(CPack)
