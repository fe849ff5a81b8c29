// SPDX-License-Identifier: GPL-3.0-or-later
// Binds a C++ function with each argument named once. Its type chooses the conversion, and a value
// that does not fit is refused by that name.
#pragma once

#include "arguments.h"

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/cross_polarization.h>
#include <gnuradio/optipilot/core/path_events.h>
#include <gnuradio/optipilot/frame_timing.h>

// The names that a parameter of each of these types takes.
#define SHIFTER_ARGUMENTS                                                                          \
    "phase_bits"_a = py::none(), "chains"_a = py::none(), "subarrays"_a = false
#define TIMING_ARGUMENTS                                                                           \
    "frame_length"_a = 1024, "timing"_a = "free-running", "delay"_a = 1, "timeout_s"_a = 1.0
#define EVENT_ARGUMENTS                                                                            \
    "birth_rate"_a = 0.0, "death_rate"_a = 0.0, "blockage_rate"_a = 0.0,                           \
    "blockage_duration_s"_a = 0.1, "blockage_depth_db"_a = 20.0, "blocked_paths"_a = 1
#define POLARIZATION_ARGUMENTS "cross_polar_db"_a = 8.0, "slant"_a = 0.0, "slant_rate"_a = 0.0

namespace gr::optipilot::bindings
{

using optional_band = const std::optional<band>&;
using optional_shifters = const std::optional<phase_shifters>&;

/// A call's arguments, which are taken in order. Braces evaluate in order too.
struct argument_list {
    template <typename Type>
    decltype(auto) take()
    {
        using object = py::object;
        if constexpr (std::is_same_v<Type, std::optional<phase_shifters>>)
            return std::apply(to_shifters,
                              std::array{take<object>(), take<object>(), take<object>()});
        else if constexpr (std::is_same_v<Type, frame_timing>)
            return Type{take<Index>(), take<std::string>(), take<Index>(), take<double>()};
        else if constexpr (std::is_same_v<Type, path_events>)
            return Type{take<double>(), take<double>(), take<double>(),
                        take<double>(), take<double>(), take<Index>()};
        else if constexpr (std::is_same_v<Type, cross_polarization>)
            return Type{take<double>(), take<double>(), take<double>()};
        else
            return to<Type>(*names++, *values++);
    }

    const char* const* names;
    const py::object* values;
};

template <typename>
using value_for = value;

/// The function as pybind11 is to call it, with any Python value for each name.
template <typename Result, typename... Parameters, typename... Names>
auto checked(std::function<Result(Parameters...)> function, const Names&... named)
{
    const std::array<const char*, sizeof...(Names)> names{named.name...};
    return [=](value_for<Names>... given) -> Result {
        const std::array<py::object, sizeof...(Names)> values{given...};
        argument_list list{names.data(), values.data()};
        std::tuple<decltype(list.take<std::decay_t<Parameters>>())...> converted{
            list.take<std::decay_t<Parameters>>()...};
        return std::apply(function, converted);
    };
}

template <typename Function, typename... Names>
void def_checked(py::module_& module, const char* name, Function function, const Names&... names)
{
    module.def(name, checked(std::function(function), names...), names...);
}

template <typename Class, typename... Options>
struct checked_class : py::class_<Class, Options...> {
    using py::class_<Class, Options...>::class_;

    template <typename Make, typename... Names>
    checked_class& init(Make make, const Names&... names)
    {
        this->def(py::init(checked(std::function(make), names...)), names...);
        return *this;
    }

    /// From a function whose first parameter is the object, or from a member function.
    template <typename Function, typename... Names>
    checked_class& def_checked(const char* name, Function function, const Names&... names)
    {
        this->def(name, checked(callable(function), "self"_a, names...), names...);
        return *this;
    }

private:
    template <typename Function>
    static auto callable(Function function)
    {
        return std::function(function);
    }
    template <typename Result, typename... Parameters>
    static std::function<Result(Class&, Parameters...)>
    callable(Result (Class::*member)(Parameters...))
    {
        return member;
    }
};

/// The Python class of a block, with counters().
template <typename Block>
auto block_class(py::module_& module, const char* name)
{
    // The block has bases that Python does not see, so casts to the others must adjust pointers.
    checked_class<Block, gr::block, std::shared_ptr<Block>> bound(module, name,
                                                                  py::multiple_inheritance());
    bound.def("counters", [](const Block& self) { return self.counters(); });
    return bound;
}

} // namespace gr::optipilot::bindings
