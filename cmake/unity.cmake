# SPDX-License-Identifier: GPL-3.0-or-later
option(OPTIPILOT_UNITY "Compile each folder as one unit, which halves a first build" ON)

# Most of a file's compile time goes on Eigen's and pybind11's templates, which its neighbours
# instantiate too. So the names that are local to a file must differ within its folder.
function(compile_by_folder target)
    get_target_property(sources ${target} SOURCES)
    foreach(source ${sources})
        file(RELATIVE_PATH path ${PROJECT_SOURCE_DIR} ${source})
        string(REGEX MATCH "^[^/]+/[^/]+/([^/]+/)?" folder ${path})
        string(MAKE_C_IDENTIFIER ${folder} group)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
    set_target_properties(${target} PROPERTIES UNITY_BUILD ${OPTIPILOT_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()
