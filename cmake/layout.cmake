# SPDX-License-Identifier: GPL-3.0-or-later
# Where everything is installed. The parts find each other by relative paths, so that the prefix
# can be given at install time.

if(SKBUILD)
    set(site_destination .)
    set(data_destination ${SKBUILD_DATA_DIR}/share)
else()
    set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go, relative to the prefix")
    set(site_destination ${GR_PYTHON_DIR})
    if(NOT site_destination)
        execute_process(
            COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/site_directory.py
                ${CMAKE_INSTALL_PREFIX}
            OUTPUT_VARIABLE site_destination OUTPUT_STRIP_TRAILING_WHITESPACE)
    endif()
    set(data_destination ${CMAKE_INSTALL_DATADIR})
endif()
set(package_destination ${site_destination}/gnuradio/optipilot)
set(blocks_destination ${data_destination}/gnuradio/grc/blocks)
set(examples_destination ${data_destination}/gnuradio/examples/optipilot)
set(documents_destination ${data_destination}/doc/${PROJECT_NAME})
set(record_destination ${data_destination}/${PROJECT_NAME})
set(config_destination ${CMAKE_INSTALL_LIBDIR}/cmake/optipilot)

if(APPLE)
    set(own_folder @loader_path)
else()
    set(own_folder $ORIGIN)
endif()

function(path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

# Before anything is copied: which folders will this install create? Only those are uninstalled.
if(NOT SKBUILD)
    configure_file(${CMAKE_CURRENT_LIST_DIR}/before-install.cmake.in before-install.cmake @ONLY)
    install(SCRIPT ${PROJECT_BINARY_DIR}/before-install.cmake)
endif()
