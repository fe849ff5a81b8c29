// SPDX-License-Identifier: GPL-3.0-or-later
// The one choice of instruction set. The processor is asked at run time, so one build runs
// anywhere.
#pragma once

#include <vector>

#define ALWAYS_INLINE inline __attribute__((always_inline))

namespace gr::optipilot
{

// `compiled` inlines a kernel into a function that may use the set's instructions.
#define OPTIPILOT_INSTRUCTION_SET(set, bytes, attributes)                                          \
    struct set {                                                                                   \
        static constexpr const char* name = #set;                                                  \
        static constexpr int register_bytes = bytes;                                               \
        template <auto Kernel, typename... Arguments>                                              \
        attributes static void compiled(Arguments... arguments)                                    \
        {                                                                                          \
            Kernel(arguments...);                                                                  \
        }                                                                                          \
    }

OPTIPILOT_INSTRUCTION_SET(portable, 16, );
#ifdef __x86_64__
OPTIPILOT_INSTRUCTION_SET(avx2, 32, __attribute__((target("avx2,fma"))));
OPTIPILOT_INSTRUCTION_SET(avx512, 64, __attribute__((target("avx512f,avx512vl,avx512dq,fma"))));
#endif
#undef OPTIPILOT_INSTRUCTION_SET

/// `Table::of<Set>()` for each set that this processor can run, fastest last.
template <typename Table>
const auto& runnable_tables()
{
    static const auto& tables = *new auto([] {
        std::vector found{Table::template of<portable>()};
#ifdef __x86_64__
        if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
            found.push_back(Table::template of<avx2>());
        if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
            found.push_back(Table::template of<avx512>());
#endif
        return found;
    }());
    return tables;
}

} // namespace gr::optipilot
