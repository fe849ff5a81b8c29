# SPDX-License-Identifier: GPL-3.0-or-later
# The C++ libraries, their headers, and the package for find_package(optipilot).
include(CMakePackageConfigHelpers)

install(TARGETS optipilot-core EXPORT core LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(TARGETS gnuradio-optipilot EXPORT blocks LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT core NAMESPACE optipilot:: DESTINATION ${config_destination})
install(EXPORT blocks NAMESPACE optipilot:: DESTINATION ${config_destination})
write_basic_package_version_file(optipilotConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/optipilotConfig.cmake ${PROJECT_BINARY_DIR}/optipilotConfigVersion.cmake
    DESTINATION ${config_destination})
