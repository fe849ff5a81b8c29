# SPDX-License-Identifier: GPL-3.0-or-later
# The `package` target builds a .deb. Configure with -DCMAKE_INSTALL_PREFIX=/usr.
install(FILES LICENSE DESTINATION ${documents_destination} RENAME copyright)

# dpkg-shlibdeps finds the libraries. The rest is the `run` group of packages.txt.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS packages.txt)
file(STRINGS packages.txt depends REGEX "^run ")
list(TRANSFORM depends REPLACE "^run " "")
string(REGEX REPLACE "[ ;]+" ", " depends "${depends}")
# Two releases of GNU Radio's libraries can be installed together, but its Python module is one.
set(series ${Gnuradio_VERSION_MAJOR}.${Gnuradio_VERSION_MINOR})
math(EXPR next_patch "${Gnuradio_VERSION_PATCH} + 1")
string(APPEND depends ", gnuradio (>= ${series}.${Gnuradio_VERSION_PATCH}~)"
    ", gnuradio (<< ${series}.${next_patch}~)")
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "python3 (>= 3.${Python_VERSION_MINOR}~), python3 (<< 3.${next_minor}), ${depends}")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, libeigen3-dev")

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PACKAGE_CONTACT "The gr-optipilot authors" CACHE STRING "The .deb's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "GNU Radio blocks, C++ libraries, a Python module and the optipilot command.")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst prerm triggers)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/debian/)
include(CPack)
