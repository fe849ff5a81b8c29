# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio, and the Python and pybind11 that it was built with.

# GNU Radio's package would otherwise ask for Boost.Test and bring in its own Python rules.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's test support")
set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's Python rules")
mark_as_advanced(ENABLE_TESTING ENABLE_PYTHON)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft filter)

if(NOT Python_EXECUTABLE)
    execute_process(
        COMMAND sh ${CMAKE_CURRENT_LIST_DIR}/find-python.sh
        OUTPUT_VARIABLE found_python OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT found_python)
        message(FATAL_ERROR
            "No Python here can import gnuradio.gr. Name one with -DPython_EXECUTABLE=...")
    endif()
    set(Python_EXECUTABLE ${found_python} CACHE FILEPATH "The Python that GNU Radio was built for")
endif()

# pip hides the system's packages from a build through these two variables.
set(import_gnuradio ${Python_EXECUTABLE} -c "import gnuradio.gr")
execute_process(COMMAND ${import_gnuradio} RESULT_VARIABLE failed ERROR_VARIABLE why)
if(failed AND SKBUILD)
    execute_process(
        COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH --unset=PYTHONNOUSERSITE
            ${import_gnuradio}
        RESULT_VARIABLE failed ERROR_VARIABLE why)
endif()
if(failed AND NOT CMAKE_CROSSCOMPILING)
    execute_process(
        COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH
            sh ${CMAKE_CURRENT_LIST_DIR}/find-python.sh
        OUTPUT_VARIABLE right_python OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT right_python)
        set(right_python PYTHON_OF_GNU_RADIO)
    endif()
    if(SKBUILD)
        string(CONCAT cure "Install into an environment that sees GNU Radio:\n"
            "   ${right_python} -m venv --system-site-packages ENV\n"
            " If GNU Radio is found through PYTHONPATH, give pip --no-build-isolation.")
    else()
        set(cure "Configure with -DPython_EXECUTABLE=${right_python}")
    endif()
    message(FATAL_ERROR
        " ${Python_EXECUTABLE} is not GNU Radio's Python: it cannot import gnuradio.gr.\n"
        " ${cure}\n${why}")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# A pybind11 from pip builds, and then fails at import with "unknown base type".
# The one beside GNU Radio is the one that it was built with.
get_filename_component(gnuradio_prefix ${Gnuradio_DIR} DIRECTORY)
while(NOT EXISTS ${gnuradio_prefix}/include/gnuradio AND NOT gnuradio_prefix STREQUAL "/")
    get_filename_component(gnuradio_prefix ${gnuradio_prefix} DIRECTORY)
endwhile()
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} /usr NO_DEFAULT_PATH)
find_package(pybind11 CONFIG REQUIRED)

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info HINTS ${gnuradio_prefix}/bin)
mark_as_advanced(GNURADIO_CONFIG_INFO)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE wanted ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted "${wanted}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" found "${pybind11_VERSION}")
if(wanted AND NOT found STREQUAL wanted AND NOT OPTIPILOT_ANY_PYBIND11)
    message(FATAL_ERROR
        " GNU Radio was built with pybind11 ${wanted}, but ${pybind11_DIR} is ${found}.\n"
        " Name the right one with -Dpybind11_DIR=..., or, if the two share their ABI,\n"
        " go on with -DOPTIPILOT_ANY_PYBIND11=ON.")
endif()

# conda-forge's GNU Radio blanks the compiler's name in pybind11's ABI. Bindings that do not follow
# it fail at import with "unknown base type".
set(gnuradio_abi_definitions)
if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
    file(READ ${Gnuradio_DIR}/GrPybind.cmake pybind_rules)
    string(REGEX MATCHALL "PYBIND11_(COMPILER_TYPE|STDLIB|BUILD_ABI)=\"[^\"]*\""
        gnuradio_abi_definitions "${pybind_rules}")
    list(REMOVE_DUPLICATES gnuradio_abi_definitions)
endif()
