# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(optipilot) gives optipilot::core, which needs only Eigen.
# With COMPONENTS blocks it also gives optipilot::blocks, which needs GNU Radio.
include(CMakeFindDependencyMacro)

foreach(_optipilot_part IN LISTS optipilot_FIND_COMPONENTS)
    if(optipilot_FIND_REQUIRED_${_optipilot_part} AND NOT _optipilot_part MATCHES "^(core|blocks)$")
        set(optipilot_FOUND FALSE)
        set(optipilot_NOT_FOUND_MESSAGE
            "There is no component ${_optipilot_part}; expected core or blocks.")
        return()
    endif()
endforeach()

find_dependency(Eigen3 NO_MODULE)
include("${CMAKE_CURRENT_LIST_DIR}/core.cmake")
set(optipilot_core_FOUND TRUE)

if("blocks" IN_LIST optipilot_FIND_COMPONENTS)
    if(NOT TARGET gnuradio::gnuradio-runtime)
        # GNU Radio's package would otherwise ask for Boost.Test and for Python's headers.
        set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's test support")
        set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's Python rules")
        find_dependency(Gnuradio 3.10)
    endif()
    include("${CMAKE_CURRENT_LIST_DIR}/blocks.cmake")
    set(optipilot_blocks_FOUND TRUE)
endif()
