// SPDX-License-Identifier: GPL-3.0-or-later
// Python values to core types, with a ValueError that names the argument when they do not fit.
#pragma once

#include <gnuradio/optipilot/core/estimation.h>
#include <gnuradio/optipilot/core/tracker.h>

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

// The last three arguments of whatever can work behind phase shifters.
#define SHIFTER_ARGUMENTS                                                                          \
    "phase_bits"_a = py::none(), "chains"_a = py::none(), "subarrays"_a = false

namespace gr::optipilot::bindings
{

namespace py = pybind11;
using namespace pybind11::literals;

/// Any Python value, converted by name inside the call.
using value = const py::object&;

Index to_integer(const char* name, value given);
double to_real(const char* name, value given);
bool to_flag(const char* name, value given);
std::string to_word(const char* name, value given);
std::optional<Index> to_optional_integer(const char* name, value given);
std::optional<double> to_optional_real(const char* name, value given);
const antenna_array& to_array(value given);
rmatrix to_positions(value given);
std::optional<phase_shifters> to_shifters(value phase_bits, value chains, value subarrays);
std::optional<band> to_band(value given);
strategy to_strategy(value given);
method to_method(value given);

/// From one number or a flat sequence. None is empty.
rvector to_reals(const char* name, value given);
cvector to_complexes(const char* name, value given);
cmatrix to_matrix(const char* name, value given);

estimator_settings to_estimator_settings(value kind, value noise_variance, value search_beamwidths,
                                         value ofdm);
/// A budget of None suits the array, and the log says what it is.
Index to_budget(value given, Index antennas, Index users);

/// Fills the members of C++ settings from the Python settings of the same names.
class settings_reader
{
public:
    using key = const char*;

    explicit settings_reader(value settings) : given(settings.attr("keywords")()) {}

    void operator()(key name, Index& out) const { out = to_integer(name, given[name]); }
    void operator()(key name, double& out) const { out = to_real(name, given[name]); }
    void operator()(key name, bool& out) const { out = to_flag(name, given[name]); }
    void operator()(key name, std::string& out) const { out = to_word(name, given[name]); }
    void operator()(key name, rvector& out) const { out = to_reals(name, given[name]); }
    void operator()(key name, std::optional<band>& out) const { out = to_band(given[name]); }
    void operator()(key name, std::uint64_t& out) const;
    void operator()(key, std::optional<phase_shifters>& out) const;
    template <typename Value>
    void operator()(key name, std::optional<Value>& out) const
    {
        given[name].is_none() ? out.reset() : (*this)(name, out.emplace());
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
void bind_tracker(py::module_& module);
void bind_messages(py::module_& module);
void bind_blocks(py::module_& module);

} // namespace gr::optipilot::bindings
