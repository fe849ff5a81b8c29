# SPDX-License-Identifier: GPL-3.0-or-later
find_package(doctest REQUIRED)
file(GLOB test_sources CONFIGURE_DEPENDS *.cc)
add_executable(native-tests ${test_sources})
target_link_libraries(native-tests PRIVATE block-parts doctest::doctest)
target_compile_options(native-tests PRIVATE $<$<CONFIG:Release>:-O1>)
compile_by_folder(native-tests)

# The same tests with the code that they reach, under the address and undefined-behaviour sanitisers.
file(GLOB_RECURSE plain_sources CONFIGURE_DEPENDS
    ${PROJECT_SOURCE_DIR}/lib/core/*.cc ${PROJECT_SOURCE_DIR}/lib/air/*.cc)
# Eigen 3.4 loads a complex float as one double, which it need not be aligned for.
set(sanitisers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=alignment
    -fno-sanitize-recover=all)
add_executable(sanitised-tests EXCLUDE_FROM_ALL ${test_sources} ${plain_sources})
target_include_directories(sanitised-tests PRIVATE
    ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(sanitised-tests PRIVATE
    Eigen3::Eigen PkgConfig::FFTW3 gnuradio::gnuradio-fec PkgConfig::FFTW3F gnuradio::gnuradio-fft gnuradio::gnuradio-filter Volk::volk doctest::doctest)
target_compile_options(sanitised-tests PRIVATE ${sanitisers} -O0 -g1 -UNDEBUG)
target_link_options(sanitised-tests PRIVATE ${sanitisers})
target_precompile_headers(sanitised-tests PRIVATE <Eigen/Core> <Eigen/Cholesky> <sstream>)
compile_by_folder(sanitised-tests)
add_custom_target(sanitise COMMAND sanitised-tests USES_TERMINAL)

# Our kernels beside Eigen, BLAS and VOLK. NumPy brings a BLAS, if only its run-time library.
find_library(BLAS_FOR_BENCH NAMES openblas libopenblas.so.0 blas libblas.so.3)
if(BLAS_FOR_BENCH)
    add_executable(kernel-bench EXCLUDE_FROM_ALL bench/kernels.cc)
    target_link_libraries(kernel-bench PRIVATE core-parts Volk::volk ${BLAS_FOR_BENCH})
    # GCC mistakes Eigen's AVX-512 idioms for reads of unset values.
    target_compile_options(kernel-bench PRIVATE -march=native
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -Wno-maybe-uninitialized -Wno-uninitialized>)
endif()
