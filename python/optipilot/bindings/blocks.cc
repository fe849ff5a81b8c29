// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/optipilot/azimuth_tagger.h>
#include <gnuradio/optipilot/channel_estimator.h>
#include <gnuradio/optipilot/channel_replay.h>
#include <gnuradio/optipilot/error_probe.h>
#include <gnuradio/optipilot/pilot_designer.h>
#include <gnuradio/optipilot/pilot_inserter.h>
#include <gnuradio/optipilot/subcarrier_mapper.h>

#include <pybind11/functional.h>

namespace gr::optipilot::bindings
{
namespace
{

template <typename Block>
void set_azimuths(Block& self, value azimuths, value elevations)
{
    self.set_azimuths(to_reals("azimuths", azimuths), to_reals("elevations", elevations));
}

void bind_transmitter(py::module_& module)
{
    block_class<azimuth_tagger>(module, "azimuth_tagger")
        .def(py::init([](value vlen, value azimuths, value unit, value reference, value interval,
                         value elevations) {
                 return azimuth_tagger::make(
                     to_integer("vlen", vlen), to_reals("azimuths", azimuths),
                     to_word("unit", unit), to_word("reference", reference),
                     to_integer("interval", interval), to_reals("elevations", elevations));
             }),
             "vlen"_a, "azimuths"_a = py::none(), "unit"_a = "radians", "reference"_a = "broadside",
             "interval"_a = 0, "elevations"_a = py::none())
        .def("set_azimuths", &set_azimuths<azimuth_tagger>, "azimuths"_a,
             "elevations"_a = py::none());

    block_class<pilot_designer>(module, "pilot_designer")
        .def(py::init([](value array, value kind, value azimuths, value symbol_energy, value vlen,
                         value ofdm, value elevations, value phase_bits, value chains,
                         value subarrays) {
                 return pilot_designer::make(
                     to_array(array), to_strategy(kind), to_reals("azimuths", azimuths),
                     to_real("symbol_energy", symbol_energy), to_optional_integer("vlen", vlen),
                     to_band(ofdm), to_reals("elevations", elevations),
                     to_shifters(phase_bits, chains, subarrays));
             }),
             "array"_a, "strategy"_a = "robust", "azimuths"_a = py::none(), "symbol_energy"_a = 1.0,
             "vlen"_a = py::none(), "band"_a = py::none(), "elevations"_a = py::none(),
             SHIFTER_ARGUMENTS)
        .SETTER(pilot_designer, strategy, to_strategy)
        .def("set_azimuths", &set_azimuths<pilot_designer>, "azimuths"_a,
             "elevations"_a = py::none())
        .SETTER(pilot_designer, symbol_energy, to_real);

    block_class<subcarrier_mapper>(module, "subcarrier_mapper")
        .def(py::init([](value ofdm, value vlen, value direction) {
                 if (ofdm.is_none())
                     throw py::value_error("band is None; expected a Band");
                 return subcarrier_mapper::make(*to_band(ofdm), to_integer("vlen", vlen),
                                                to_word("direction", direction));
             }),
             "band"_a, "vlen"_a = 1, "direction"_a = "map");

    block_class<pilot_inserter>(module, "pilot_inserter")
        .def(py::init([](value antennas, value frame_length, value timing, value delay,
                         value timeout_s, value frames) {
                 return pilot_inserter::make(to_integer("antennas", antennas),
                                             to_timing(frame_length, timing, delay, timeout_s),
                                             to_integer("frames", frames));
             }),
             "antennas"_a, "frame_length"_a = 1024, "timing"_a = "free-running", "delay"_a = 1,
             "timeout_s"_a = 1.0, "frames"_a = 0);
}

void bind_channels(py::module_& module)
{
    block_class<channel_replay>(module, "channel_replay")
        .def(py::init([](Index antennas, Index rows, double mean_energy,
                         decltype(stored_channels::read) read, value snr_db, value seed, value hold,
                         bool repeat, value update_interval, Index subcarriers) {
            return channel_replay::make({antennas, rows, mean_energy, std::move(read), subcarriers},
                                        to_real("snr_db", snr_db), to_integer("seed", seed),
                                        to_integer("hold", hold), repeat,
                                        to_integer("update_interval", update_interval));
        }))
        .SETTER(channel_replay, snr_db, to_real);
}

void bind_receiver(py::module_& module)
{
    block_class<channel_estimator>(module, "channel_estimator")
        .def(py::init([](value array, value kind, value noise_variance, value search_beamwidths,
                         value max_backlog, value ofdm) {
                 return channel_estimator::make(
                     to_array(array),
                     to_estimator_settings(kind, noise_variance, search_beamwidths, ofdm),
                     to_integer("max_backlog", max_backlog));
             }),
             "array"_a, "method"_a = "newton", "noise_variance"_a = py::none(),
             "search_beamwidths"_a = 1.0, "max_backlog"_a = 512, "band"_a = py::none())
        .SETTER(channel_estimator, method, to_method)
        .SETTER(channel_estimator, noise_variance, to_optional_real)
        .SETTER(channel_estimator, search_beamwidths, to_real);

    block_class<error_probe>(module, "error_probe")
        .def(py::init([](value array, value average, value ofdm) {
                 return error_probe::make(to_array(array), to_integer("average", average),
                                          to_band(ofdm));
             }),
             "array"_a, "average"_a = 1, "band"_a = py::none())
        .def("nmse_db", &error_probe::nmse_db)
        .def("crb_db", &error_probe::crb_db)
        .def("mean_pilots", &error_probe::mean_pilots)
        .def("in_use_nmse_db", &error_probe::in_use_nmse_db);
    module.attr("FIRST_IN_USE_FRAME") = error_probe::first_in_use_frame;
    module.attr("DELAY_LIMIT") = frame_timing::delay_limit;
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_transmitter(module);
    bind_channels(module);
    bind_receiver(module);
    bind_simulation(module);
    bind_link(module);
    bind_air(module);
    bind_scheduler(module);
    bind_calibration(module);
}

} // namespace gr::optipilot::bindings
