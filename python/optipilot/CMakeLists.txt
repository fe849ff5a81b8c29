# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${binding_sources})
# It holds its own copy of the libraries, so no other release's can come before it.
target_link_libraries(_native PRIVATE block-parts)
export_only(_native "    PyInit__native;\n")
target_compile_definitions(_native PRIVATE ${gnuradio_abi_definitions})
target_compile_options(_native PRIVATE $<$<CONFIG:Release>:-O1>) # glue: builds in half the time
compile_by_folder(_native)

# build/python is importable as it stands, and follows edits to the Python sources.
set(staged ${PROJECT_BINARY_DIR}/python/gnuradio/optipilot)
file(MAKE_DIRECTORY ${staged})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged})

install(TARGETS _native LIBRARY DESTINATION ${package_destination})
install(DIRECTORY ./ DESTINATION ${package_destination}
    PATTERN CMakeLists.txt EXCLUDE PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
