// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

#include "core/model/depolarization.h"

#include <gnuradio/optipilot/channel_replay.h>
#include <gnuradio/optipilot/channel_simulator.h>
#include <gnuradio/optipilot/error_probe.h>
#include <gnuradio/optipilot/shifter_bank.h>
#include <pybind11/functional.h>

namespace gr::optipilot::bindings
{
namespace
{

channel_simulator::sptr
make_simulator(const antenna_array& array, const rvector& azimuths, const cvector& gains,
               double snr_db, const rvector& doppler_hz, const rvector& drift, double sample_rate,
               Index seed, Index update_interval, double blockage_db, const path_events& events,
               optional_band ofdm, const rvector& delays, const rvector& elevations,
               const cross_polarization& polarization)
{
    return channel_simulator::make(array, {azimuths, gains, doppler_hz, drift, delays, elevations},
                                   snr_db, sample_rate, seed, update_interval, blockage_db, events,
                                   ofdm, polarization);
}

void set_paths(channel_simulator& self, const rvector& azimuths, const cvector& gains,
               const rvector& doppler_hz, const rvector& drift, const rvector& delays,
               const rvector& elevations)
{
    self.set_paths({azimuths, gains, doppler_hz, drift, delays, elevations});
}

/// A row for each of these numbered paths, at its time.
cmatrix drawn_polarizations(const rvector& paths, const rvector& seconds, Index seed,
                            const cross_polarization& model)
{
    check_cross_polarization(model);
    cmatrix out(std::min(paths.size(), seconds.size()), 2);
    for (Index k = 0; k < out.rows(); ++k)
        out.row(k) =
            drawn_polarization(model, seconds[k], std::uint64_t(seed), std::lround(paths[k]))
                .transpose();
    return out;
}

channel_replay::sptr make_replay(Index antennas, Index rows, double mean_energy, value read,
                                 double snr_db, Index seed, Index hold, bool repeat,
                                 Index update_interval, Index subcarriers)
{
    const stored_channels stored{antennas, rows, mean_energy,
                                 read.cast<decltype(stored_channels::read)>(), subcarriers};
    return channel_replay::make(stored, snr_db, seed, hold, repeat, update_interval);
}

shifter_bank::sptr make_shifter_bank(Index antennas, Index bits, std::optional<Index> chains,
                                     bool subarrays)
{
    return shifter_bank::make(antennas, {bits, chains.value_or(1), subarrays});
}

} // namespace

void bind_simulation(py::module_& module)
{
    const py::none none;
    block_class<channel_simulator>(module, "channel_simulator")
        .init(&make_simulator, "array"_a, "azimuths"_a, "gains"_a = none, "snr_db"_a = 30.0,
              "doppler_hz"_a = none, "drift"_a = none, "sample_rate"_a = 1e6, "seed"_a = 1,
              "update_interval"_a = 0, "blockage_db"_a = 0.0, EVENT_ARGUMENTS, "band"_a = none,
              "delays"_a = none, "elevations"_a = none, POLARIZATION_ARGUMENTS)
        .def_checked("set_cross_polarization", &channel_simulator::set_cross_polarization,
                     POLARIZATION_ARGUMENTS)
        .def_checked("set_paths", &set_paths, "azimuths"_a, "gains"_a = none, "doppler_hz"_a = none,
                     "drift"_a = none, "delays"_a = none, "elevations"_a = none)
        .def_checked("set_events", &channel_simulator::set_events, EVENT_ARGUMENTS)
        .def_checked("set_snr_db", &channel_simulator::set_snr_db, "snr_db"_a)
        .def_checked("set_blockage_db", &channel_simulator::set_blockage_db, "blockage_db"_a);
    def_checked(module, "drawn_polarizations", &drawn_polarizations, "paths"_a, "seconds"_a,
                "seed"_a, POLARIZATION_ARGUMENTS);
    block_class<channel_replay>(module, "channel_replay")
        .init(&make_replay, "antennas"_a, "rows"_a, "mean_energy"_a, "read"_a, "snr_db"_a, "seed"_a,
              "hold"_a, "repeat"_a, "update_interval"_a, "subcarriers"_a)
        .def_checked("set_snr_db", &channel_replay::set_snr_db, "snr_db"_a);
    block_class<shifter_bank>(module, "shifter_bank")
        .init(&make_shifter_bank, "antennas"_a, "phase_bits"_a, "chains"_a = none,
              "subarrays"_a = false);
    module.attr("FIRST_IN_USE_FRAME") = error_probe::first_in_use_frame;
    block_class<error_probe>(module, "error_probe")
        .init(&error_probe::make, "array"_a, "average"_a = 1, "band"_a = none)
        .def("nmse_db", &error_probe::nmse_db)
        .def("crb_db", &error_probe::crb_db)
        .def("mean_pilots", &error_probe::mean_pilots)
        .def("in_use_nmse_db", &error_probe::in_use_nmse_db);
}

} // namespace gr::optipilot::bindings
