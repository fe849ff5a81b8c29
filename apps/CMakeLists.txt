# SPDX-License-Identifier: GPL-3.0-or-later
file(RELATIVE_PATH to_packages ${CMAKE_INSTALL_FULL_BINDIR} ${full_site_directory})
configure_file(optipilot.in optipilot @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/optipilot DESTINATION ${CMAKE_INSTALL_BINDIR})

file(GLOB examples CONFIGURE_DEPENDS *.grc)
install(FILES ${examples} DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/optipilot)
install(DIRECTORY radio DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/optipilot
    FILES_MATCHING PATTERN *.grc)
