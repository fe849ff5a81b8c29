# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-optipilot VERSION 0.3.0 LANGUAGES C CXX
    DESCRIPTION "Optimal pilots and channel tracking for massive MIMO in GNU Radio")

option(OPTIPILOT_WERROR "Treat compiler warnings as errors" OFF)
option(OPTIPILOT_ANY_PYBIND11 "Accept another pybind11 release than GNU Radio's" OFF)
option(OPTIPILOT_TESTS "Build the C++ tests, which need doctest" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${OPTIPILOT_WERROR}>:-Werror>)

include(GNUInstallDirs)
find_package(Eigen3 REQUIRED NO_MODULE) # asked for 3.4, Eigen 5 would refuse
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen ${Eigen3_VERSION} is too old; expected 3.4 or later")
endif()
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW3 REQUIRED IMPORTED_TARGET fftw3)
find_library(FFTW3_THREADS fftw3_threads HINTS ${FFTW3_LIBRARY_DIRS} REQUIRED)
set_property(TARGET PkgConfig::FFTW3 APPEND PROPERTY INTERFACE_LINK_LIBRARIES ${FFTW3_THREADS})
pkg_check_modules(FFTW3F REQUIRED IMPORTED_TARGET fftw3f)
include(cmake/exports.cmake)
include(cmake/gnuradio.cmake)
include(cmake/layout.cmake)
include(cmake/unity.cmake)

add_subdirectory(lib)
add_subdirectory(python/optipilot)
add_subdirectory(apps)
if(OPTIPILOT_TESTS)
    add_subdirectory(tests/native)
endif()

install(DIRECTORY grc/ DESTINATION ${blocks_destination} FILES_MATCHING PATTERN *.yml)
if(NOT SKBUILD)
    include(cmake/development.cmake)
    include(cmake/debian.cmake)
    include(cmake/record.cmake) # last: it lists what the others installed
endif()
