// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arguments.h"

#include <gnuradio/block.h>

namespace gr::optipilot::bindings
{

/// The Python class of a block, with counters().
template <typename Block>
auto block_class(py::module_& module, const char* name, const char* doc)
{
    // The block has bases that Python does not see, so casts to the others must adjust pointers.
    return py::class_<Block, gr::block, std::shared_ptr<Block>>(module, name, doc,
                                                                py::multiple_inheritance())
        .def(
            "counters", [](const Block& self) { return self.counters(); },
            "What the block has handled and skipped, by name.");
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

} // namespace gr::optipilot::bindings
