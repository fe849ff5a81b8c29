// SPDX-License-Identifier: GPL-3.0-or-later
// Python values to core types, with a ValueError that names the argument when they do not fit.
#pragma once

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

Index to_integer(const char* name, value given);
double to_real(const char* name, value given);
bool to_flag(const char* name, value given);
std::string to_word(const char* name, value given);
std::optional<Index> to_optional_integer(const char* name, value given);
std::optional<double> to_optional_real(const char* name, value given);
const ula& to_array(value given);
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
/// All but the strategy.
tracker_settings to_tracker_settings(const ula& array, value noise_variance, value pilot_budget,
                                     value reacquire_every, value ofdm, value users);

/// Runs `work` while other Python threads run.
template <typename Work>
auto without_gil(Work&& work)
{
    const py::gil_scoped_release release;
    return work();
}

void bind_core(py::module_& module);
void bind_tracker(py::module_& module);
void bind_messages(py::module_& module);
void bind_blocks(py::module_& module);

} // namespace gr::optipilot::bindings
