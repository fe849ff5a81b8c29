# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cc)
file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS air/*.cc blocks/*.cc)

add_library(optipilot-core SHARED ${core_sources})
target_include_directories(optipilot-core PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(optipilot-core PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(optipilot-core PUBLIC Eigen3::Eigen PRIVATE PkgConfig::FFTW3)
target_compile_features(optipilot-core PUBLIC cxx_std_17)
target_precompile_headers(optipilot-core PRIVATE <Eigen/Core> <Eigen/Cholesky> <sstream>)

add_library(gnuradio-optipilot SHARED ${block_sources})
target_include_directories(gnuradio-optipilot PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
set(block_dependencies gnuradio::gnuradio-fec gnuradio::gnuradio-fft gnuradio::gnuradio-filter
    PkgConfig::FFTW3F Volk::volk)
target_link_libraries(gnuradio-optipilot PUBLIC optipilot-core gnuradio::gnuradio-runtime
    PRIVATE core-parts ${block_dependencies})
target_precompile_headers(gnuradio-optipilot PRIVATE <Eigen/Core> <gnuradio/block.h>)

export_headers(optipilot-core ${PROJECT_SOURCE_DIR}/include/gnuradio/optipilot/core)
export_headers(gnuradio-optipilot ${PROJECT_SOURCE_DIR}/include/gnuradio/optipilot)

# The same objects, for our own code that calls what is not exported. They are not installed.
add_library(core-parts STATIC $<TARGET_OBJECTS:optipilot-core>)
target_include_directories(core-parts INTERFACE
    ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(core-parts INTERFACE Eigen3::Eigen PkgConfig::FFTW3)
add_library(block-parts STATIC $<TARGET_OBJECTS:gnuradio-optipilot>)
target_link_libraries(block-parts INTERFACE
    core-parts gnuradio::gnuradio-runtime ${block_dependencies})
set_target_properties(core-parts block-parts PROPERTIES LINKER_LANGUAGE CXX)

foreach(target optipilot-core gnuradio-optipilot)
    compile_by_folder(${target})
    # Inputs are checked to be finite, so complex products need no rescue from NaN.
    target_compile_options(${target} PRIVATE
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -fno-semantic-interposition> -fno-math-errno)
    # Or a loop and its remainder would round differently, and a stream depend on how it is cut.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=avoid-fma-max-bits=0>)
    # Or a caller's copies of Eigen's functions, built for another alignment, would replace ours.
    target_link_options(${target} PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-Bsymbolic-functions>)
    set_target_properties(${target} PROPERTIES INSTALL_RPATH "${own_folder}"
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endforeach()

set_target_properties(optipilot-core PROPERTIES EXPORT_NAME core)
set_target_properties(gnuradio-optipilot PROPERTIES EXPORT_NAME blocks)

add_subdirectory(virtual_radio)
