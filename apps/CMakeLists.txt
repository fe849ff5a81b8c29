# SPDX-License-Identifier: GPL-3.0-or-later
if(SKBUILD) # pip writes the command itself, and points it at this module
    set(to_packages .)
    configure_file(optipilot.in optipilot_launcher.py @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/optipilot_launcher.py DESTINATION ${site_destination})
else()
    path_between(to_packages ${CMAKE_INSTALL_BINDIR} ${site_destination})
    configure_file(optipilot.in optipilot @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/optipilot DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()

install(DIRECTORY ./ DESTINATION ${examples_destination} FILES_MATCHING
    PATTERN *.grc PATTERN own_functions.py PATTERN *.cc PATTERN cpp/CMakeLists.txt PATTERN __pycache__ EXCLUDE)
