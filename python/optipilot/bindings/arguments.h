// SPDX-License-Identifier: GPL-3.0-or-later
// Python values to core types, with a ValueError that names the argument when they do not fit.
#pragma once

#include "core/numeric/checks.h"

#include <gnuradio/optipilot/core/estimation.h>
#include <gnuradio/optipilot/core/tracker.h>

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

namespace gr::optipilot::bindings
{

namespace py = pybind11;
using namespace pybind11::literals;

/// Any Python value, converted by name inside the call.
using value = const py::object&;

template <typename>
inline constexpr bool is_optional = false;
template <typename Value>
inline constexpr bool is_optional<std::optional<Value>> = true;

Index to_integer(const char* name, value given);
double to_real(const char* name, value given);
bool to_flag(const char* name, value given);
std::string to_word(const char* name, value given);
const antenna_array& to_array(value given);
band to_band(value given, const char* expected);
std::optional<phase_shifters> to_shifters(value phase_bits, value chains, value subarrays);
/// From one number or a flat sequence. None is empty.
rvector to_reals(const char* name, value given);
cvector to_complexes(const char* name, value given);
cmatrix to_matrix(const char* name, value given);
rmatrix to_positions(value given);

/// The conversion that suits a type.
template <typename Type>
decltype(auto) to(const char* name, value given)
{
    using std::is_same_v;
    if constexpr (is_same_v<Type, py::object>)
        return given;
    else if constexpr (is_same_v<Type, std::optional<band>>)
        return given.is_none() ? Type() : to_band(given, "a Band, or None for one carrier");
    else if constexpr (is_optional<Type>)
        return given.is_none() ? Type() : to<typename Type::value_type>(name, given);
    else if constexpr (is_same_v<Type, Index>)
        return to_integer(name, given);
    else if constexpr (is_same_v<Type, std::uint64_t>)
        return Type(
            check_range(name, to_integer(name, given), 0, std::numeric_limits<Index>::max()));
    else if constexpr (is_same_v<Type, double>)
        return to_real(name, given);
    else if constexpr (is_same_v<Type, bool>)
        return to_flag(name, given);
    else if constexpr (is_same_v<Type, std::string>)
        return to_word(name, given);
    else if constexpr (is_same_v<Type, strategy>)
        return parse_strategy(to_word(name, given));
    else if constexpr (is_same_v<Type, method>)
        return parse_method(to_word(name, given));
    else if constexpr (is_same_v<Type, rvector>)
        return to_reals(name, given);
    else if constexpr (is_same_v<Type, cvector>)
        return to_complexes(name, given);
    else if constexpr (is_same_v<Type, cmatrix>)
        return to_matrix(name, given);
    else if constexpr (is_same_v<Type, antenna_array>)
        return to_array(given);
    else if constexpr (is_same_v<Type, band>)
        return to_band(given, "a Band");
    else
        return given.cast<Type&>();
}

/// A budget of None suits the array, and the log says what it is.
Index to_budget(value given, Index antennas, Index users);

/// Fills the members of C++ settings from the Python settings of the same names.
struct settings_reader {
    explicit settings_reader(value settings) : given(settings.attr("keywords")()) {}

    template <typename Type>
    void operator()(const char* name, Type& out) const
    {
        out = to<Type>(name, given[name]);
    }
    void operator()(const char*, std::optional<phase_shifters>& out) const
    {
        out = to_shifters(given["phase_bits"], given["chains"], given["subarrays"]);
    }

    const py::dict given;
};

/// A copy of the array, and a Calibration or None.
py::object to_python(const antenna_array& array);
py::object to_python(const self_calibration& found);

/// Runs `work` while other Python threads run.
template <typename Work>
auto without_gil(Work&& work)
{
    const py::gil_scoped_release release;
    return work();
}

void bind_arrays(py::module_& module);
void bind_core(py::module_& module);
void bind_users(py::module_& module);
void bind_own(py::module_& module);
void bind_tracker(py::module_& module);
void bind_messages(py::module_& module);
void bind_transmit(py::module_& module);
void bind_receive(py::module_& module);
void bind_learn(py::module_& module);
void bind_simulation(py::module_& module);
void bind_scheduler(py::module_& module);

} // namespace gr::optipilot::bindings
