# SPDX-License-Identifier: GPL-3.0-or-later
# Each install carries its own list of files and its own uninstaller.
configure_file(${CMAKE_CURRENT_LIST_DIR}/after-install.cmake.in after-install.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/after-install.cmake)

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DBUILD_DIRECTORY=${PROJECT_BINARY_DIR}
        -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake
    VERBATIM)
