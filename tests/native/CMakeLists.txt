# SPDX-License-Identifier: GPL-3.0-or-later
find_package(doctest REQUIRED)
file(GLOB test_sources CONFIGURE_DEPENDS *.cc)
add_executable(native-tests ${test_sources})
target_include_directories(native-tests PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(native-tests PRIVATE gnuradio-optipilot doctest::doctest)
target_compile_options(native-tests PRIVATE $<$<CONFIG:Release>:-O1>)
target_precompile_headers(native-tests PRIVATE <Eigen/Core>)
