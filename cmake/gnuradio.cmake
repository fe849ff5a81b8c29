# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio, and the Python and pybind11 that it was built with.

# GNU Radio's package would otherwise ask for Boost.Test and bring in its own Python rules.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's test support")
set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's Python rules")
mark_as_advanced(ENABLE_TESTING ENABLE_PYTHON)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec)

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
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# A pybind11 from pip builds, and then fails at import with "unknown base type".
# The one beside GNU Radio is the one that it was built with.
get_filename_component(gnuradio_prefix ${Gnuradio_DIR} DIRECTORY)
while(NOT EXISTS ${gnuradio_prefix}/include/gnuradio AND NOT gnuradio_prefix STREQUAL "/")
    get_filename_component(gnuradio_prefix ${gnuradio_prefix} DIRECTORY)
endwhile()
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} /usr NO_DEFAULT_PATH)
find_package(pybind11 CONFIG REQUIRED)
