# SPDX-License-Identifier: GPL-3.0-or-later
# What a library exports: the classes and functions that its public headers declare, and no more.
# Above all, none of our copies of other libraries' templates: a caller that was built for another
# alignment would take our Eigen in place of its own, and crash.

# Gives `target` a version script with these mangled names, each of which ends in a semicolon.
function(export_only target symbols)
    set(script ${CMAKE_CURRENT_BINARY_DIR}/${target}.map)
    file(GENERATE OUTPUT ${script} CONTENT "{\nglobal:\n${symbols}local: *;\n};\n")
    target_link_options(${target} PRIVATE
        "$<$<PLATFORM_ID:Linux>:LINKER:--version-script=${script}>")
    set_target_properties(${target} PROPERTIES LINK_DEPENDS ${script})
endfunction()

# A declaration counts if it starts in a header's first column.
function(export_headers target folder)
    file(GLOB headers CONFIGURE_DEPENDS ${folder}/*.h)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})
    set(symbols "")
    foreach(header ${headers})
        file(READ ${header} text)
        string(REGEX MATCHALL "\n(class|struct) [a-z_]+[ \n]" types "${text}")
        string(REGEX MATCHALL "\n[a-zA-Z:_]+ [a-z_]+\\(" functions "${text}")
        foreach(declaration ${types} ${functions})
            string(REGEX REPLACE ".* ([a-z_]+).$" "\\1" name "${declaration}")
            string(LENGTH ${name} length)
            # Functions and methods, const methods, type tables, and thunks.
            foreach(kind N NK "T[CISTV]N" "T[hv]*_N" "T[hv]*_NK")
                string(APPEND symbols "    _Z${kind}2gr9optipilot${length}${name}*;\n")
            endforeach()
        endforeach()
    endforeach()
    export_only(${target} "${symbols}")
endfunction()
