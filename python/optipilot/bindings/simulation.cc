// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/optipilot/channel_simulator.h>
#include <gnuradio/optipilot/shifter_bank.h>
#include <gnuradio/optipilot/spectrum_probe.h>

namespace gr::optipilot::bindings
{
namespace
{

path_set to_paths(value azimuths, value gains, value doppler_hz, value drift, value delays,
                  value elevations)
{
    return {to_reals("azimuths", azimuths),     to_complexes("gains", gains),
            to_reals("doppler_hz", doppler_hz), to_reals("drift", drift),
            to_reals("delays", delays),         to_reals("elevations", elevations)};
}

path_events to_events(value births, value deaths, value blockages, value duration_s, value depth_db,
                      value paths)
{
    return {to_real("birth_rate", births),          to_real("death_rate", deaths),
            to_real("blockage_rate", blockages),    to_real("blockage_duration_s", duration_s),
            to_real("blockage_depth_db", depth_db), to_integer("blocked_paths", paths)};
}

} // namespace

void bind_simulation(py::module_& module)
{
    block_class<channel_simulator>(module, "channel_simulator")
        .def(py::init([](value array, value azimuths, value gains, value snr_db, value doppler_hz,
                         value drift, value sample_rate, value seed, value update_interval,
                         value blockage_db, value births, value deaths, value blockages,
                         value duration_s, value depth_db, value paths, value ofdm, value delays,
                         value elevations) {
                 return channel_simulator::make(
                     to_array(array),
                     to_paths(azimuths, gains, doppler_hz, drift, delays, elevations),
                     to_real("snr_db", snr_db), to_real("sample_rate", sample_rate),
                     to_integer("seed", seed), to_integer("update_interval", update_interval),
                     to_real("blockage_db", blockage_db),
                     to_events(births, deaths, blockages, duration_s, depth_db, paths),
                     to_band(ofdm));
             }),
             "array"_a, "azimuths"_a, "gains"_a = py::none(), "snr_db"_a = 30.0,
             "doppler_hz"_a = py::none(), "drift"_a = py::none(), "sample_rate"_a = 1e6,
             "seed"_a = 1, "update_interval"_a = 0, "blockage_db"_a = 0.0, "birth_rate"_a = 0.0,
             "death_rate"_a = 0.0, "blockage_rate"_a = 0.0, "blockage_duration_s"_a = 0.1,
             "blockage_depth_db"_a = 20.0, "blocked_paths"_a = 1, "band"_a = py::none(),
             "delays"_a = py::none(), "elevations"_a = py::none())
        .def(
            "set_paths",
            [](channel_simulator& self, value azimuths, value gains, value doppler_hz, value drift,
               value delays, value elevations) {
                self.set_paths(to_paths(azimuths, gains, doppler_hz, drift, delays, elevations));
            },
            "azimuths"_a, "gains"_a = py::none(), "doppler_hz"_a = py::none(),
            "drift"_a = py::none(), "delays"_a = py::none(), "elevations"_a = py::none())
        .def(
            "set_events",
            [](channel_simulator& self, value births, value deaths, value blockages,
               value duration_s, value depth_db, value paths) {
                self.set_events(to_events(births, deaths, blockages, duration_s, depth_db, paths));
            },
            "birth_rate"_a = 0.0, "death_rate"_a = 0.0, "blockage_rate"_a = 0.0,
            "blockage_duration_s"_a = 0.1, "blockage_depth_db"_a = 20.0, "blocked_paths"_a = 1)
        .SETTER(channel_simulator, snr_db, to_real)
        .SETTER(channel_simulator, blockage_db, to_real);

    block_class<spectrum_probe>(module, "spectrum_probe")
        .def(py::init([](value array, value points, value angle) {
                 return spectrum_probe::make(to_array(array), to_integer("points", points),
                                             to_word("angle", angle));
             }),
             "array"_a, "points"_a = 1024, "angle"_a = "azimuth");

    block_class<shifter_bank>(module, "shifter_bank")
        .def(py::init([](value antennas, value phase_bits, value chains, value subarrays) {
                 to_integer("phase_bits", phase_bits); // refuses None
                 return shifter_bank::make(to_integer("antennas", antennas),
                                           *to_shifters(phase_bits, chains, subarrays));
             }),
             "antennas"_a, "phase_bits"_a, "chains"_a = py::none(), "subarrays"_a = false);
}

} // namespace gr::optipilot::bindings
