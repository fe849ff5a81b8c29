# SPDX-License-Identifier: GPL-3.0-or-later
# A SoapySDR driver. It lies in the Python package, which tells SoapySDR of it on import.
pkg_check_modules(SOAPY IMPORTED_TARGET SoapySDR>=0.8)
if(NOT SOAPY_FOUND)
    message(STATUS "No SoapySDR headers, so the virtual radio is left out")
    return()
endif()

file(GLOB radio_sources CONFIGURE_DEPENDS *.cc)
add_library(optipilot-radio MODULE ${radio_sources})
target_link_libraries(optipilot-radio PRIVATE PkgConfig::SOAPY)
target_compile_options(optipilot-radio PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(optipilot-radio PROPERTIES
    UNITY_BUILD ${OPTIPILOT_UNITY} CXX_VISIBILITY_PRESET hidden
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/gnuradio/optipilot/soapy)
install(TARGETS optipilot-radio LIBRARY DESTINATION ${package_destination}/soapy)
