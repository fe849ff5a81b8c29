// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arguments.h"

#include <gnuradio/block.h>
#include <gnuradio/optipilot/frame_timing.h>

// Binds set_NAME(NAME).
#define SETTER(block, name, convert)                                                               \
    def("set_" #name, setter(&block::set_##name, #name, convert), py::arg(#name))

namespace gr::optipilot::bindings
{

/// The Python class of a block, with counters().
template <typename Block>
auto block_class(py::module_& module, const char* name)
{
    // The block has bases that Python does not see, so casts to the others must adjust pointers.
    return py::class_<Block, gr::block, std::shared_ptr<Block>>(module, name,
                                                                py::multiple_inheritance())
        .def("counters", [](const Block& self) { return self.counters(); });
}

/// Binds a setter of one argument, which `convert` reads from Python.
template <typename Block, typename Parameter, typename Convert>
auto setter(void (Block::*set)(Parameter), const char* name, Convert convert)
{
    return [=](Block& self, value given) {
        if constexpr (std::is_invocable_v<Convert, value>)
            (self.*set)(convert(given));
        else
            (self.*set)(convert(name, given));
    };
}

inline frame_timing to_timing(value frame_length, value timing, value delay, value timeout_s)
{
    return {to_integer("frame_length", frame_length), to_word("timing", timing),
            to_integer("delay", delay), to_real("timeout_s", timeout_s)};
}

void bind_simulation(py::module_& module);
void bind_link(py::module_& module);
void bind_scheduler(py::module_& module);
void bind_air(py::module_& module);
void bind_calibration(py::module_& module);

} // namespace gr::optipilot::bindings
