// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "own.h"

#include <gnuradio/optipilot/burst_tagger.h>
#include <gnuradio/optipilot/channel_tracker.h>
#include <gnuradio/optipilot/equalizer.h>
#include <gnuradio/optipilot/pilot_extractor.h>
#include <gnuradio/optipilot/precoder.h>
#include <gnuradio/optipilot/uplink_azimuth_estimator.h>

namespace gr::optipilot::bindings
{

void bind_users(py::module_& module);

namespace
{

Index check_backlog(value given)
{
    const Index reports = to_integer("max_backlog", given);
    if (reports == channel_tracker::by_load)
        throw py::value_error("max_backlog is -1; expected 1 to 1024, or None");
    return reports;
}

/// The block may be waiting for a Python function, so nothing may wait for it with the GIL.
template <typename Parameter, typename Convert>
auto patient_setter(void (channel_tracker::*set)(Parameter), const char* name, Convert convert)
{
    return [=](channel_tracker& self, value given) {
        const auto converted = convert(name, given);
        without_gil([&] { (self.*set)(converted); });
    };
}

template <typename Get>
auto patient_getter(Get get)
{
    return [=](const channel_tracker& self, value user) {
        const Index whose = to_integer("user", user);
        return without_gil([&] { return get(self, whose); });
    };
}

constexpr double usual_patience_s = 0.25;

void bind_channel_tracker(py::module_& module)
{
    block_class<channel_tracker>(module, "channel_tracker")
        .def(py::init([](value array, value settings, value max_backlog, value cpu_share,
                         value leave_after) {
                 const antenna_array& geometry = to_array(array);
                 return channel_tracker::compare(
                     geometry, to_strategies(geometry, settings),
                     max_backlog.is_none() ? channel_tracker::by_load : check_backlog(max_backlog),
                     to_real("cpu_share", cpu_share), to_integer("leave_after", leave_after));
             }),
             "array"_a, "settings"_a, "max_backlog"_a, "cpu_share"_a, "leave_after"_a)
        .def(
            "set_strategy",
            [](channel_tracker& self, value kind, value patience_s) {
                const tracker_settings chosen =
                    to_strategies(self.array(), {}, kind, py::none(), py::none(), patience_s)[0]
                        .settings;
                if (chosen.estimator)
                    throw py::value_error("the estimator stays as it is for the block's life");
                without_gil([&] {
                    chosen.pilots ? self.set_own_pilots(*chosen.pilots)
                                  : self.set_strategy(chosen.kind);
                });
            },
            "strategy"_a, "patience_s"_a = usual_patience_s)
        .def(
            "set_pilot_budget",
            [](channel_tracker& self, value given) {
                const Index users = without_gil([&] { return self.settings().users; });
                const Index budget = to_budget(given, self.array().antennas(), users);
                without_gil([&] { self.set_pilot_budget(budget); });
            },
            "pilot_budget"_a)
        .def("set_noise_variance",
             patient_setter(&channel_tracker::set_noise_variance, "noise_variance",
                            to_optional_real),
             "noise_variance"_a)
        .def("set_reacquire_every",
             patient_setter(&channel_tracker::set_reacquire_every, "reacquire_every",
                            to_optional_integer),
             "reacquire_every"_a)
        .def("set_weights", patient_setter(&channel_tracker::set_weights, "weights", to_reals),
             "weights"_a)
        .def("silence", patient_getter([](const channel_tracker& self, Index user) {
                 const feedback_silence now = self.silence(user);
                 return std::pair(now.frames, now.seconds);
             }),
             "user"_a = 0)
        .def("users", &channel_tracker::users, py::call_guard<py::gil_scoped_release>())
        .def("azimuths", patient_getter(std::mem_fn(&channel_tracker::azimuths)), "user"_a = 0)
        .def("elevations", patient_getter(std::mem_fn(&channel_tracker::elevations)), "user"_a = 0)
        .def("calibration",
             [](const channel_tracker& self) {
                 return to_python(without_gil([&] { return self.calibration(); }));
             })
        .def(
            "anchor",
            [](channel_tracker& self, value azimuth, value elevation, value user) {
                const double turn = to_real("azimuth", azimuth),
                             rise = to_real("elevation", elevation);
                const Index whose = to_integer("user", user);
                without_gil([&] { self.anchor(turn, rise, whose); });
            },
            "azimuth"_a, "elevation"_a = 0.0, "user"_a = 0)
        .def("state", patient_getter([](const channel_tracker& self, Index user) {
                 return to_string(self.state(user));
             }),
             "user"_a = 0);
}

} // namespace

void bind_link(py::module_& module)
{
    bind_users(module);
    bind_channel_tracker(module);

    block_class<pilot_extractor>(module, "pilot_extractor")
        .def(py::init([](value user) { return pilot_extractor::make(to_integer("user", user)); }),
             "user"_a = 0);

    block_class<precoder>(module, "precoder")
        .def(py::init([](value antennas, value frame_length, value timing, value delay,
                         value timeout_s, value references, value users, value phase_bits,
                         value chains, value subarrays, value ofdm) {
                 return precoder::make(to_integer("antennas", antennas),
                                       to_timing(frame_length, timing, delay, timeout_s),
                                       to_integer("references", references),
                                       to_integer("users", users),
                                       to_shifters(phase_bits, chains, subarrays), to_band(ofdm));
             }),
             "antennas"_a, "frame_length"_a = 1024, "timing"_a = "free-running", "delay"_a = 1,
             "timeout_s"_a = 1.0, "references"_a = 16, "users"_a = 1, SHIFTER_ARGUMENTS,
             "band"_a = py::none());

    block_class<burst_tagger>(module, "burst_tagger")
        .def(py::init([](value antennas, value sample_rate, value start_time_s, value pause_s,
                         value streams) {
                 return burst_tagger::make(
                     to_integer("antennas", antennas), to_real("sample_rate", sample_rate),
                     to_real("start_time_s", start_time_s), to_real("pause_s", pause_s),
                     to_flag("streams", streams));
             }),
             "antennas"_a, "sample_rate"_a, "start_time_s"_a = 2.0, "pause_s"_a = 0.1,
             "streams"_a = false)
        .def(
            "pace",
            [](burst_tagger& self, value radio_time_s, value lead_s) {
                self.pace(to_real("radio_time_s", radio_time_s), to_real("lead_s", lead_s));
            },
            "radio_time_s"_a, "lead_s"_a);

    block_class<equalizer>(module, "equalizer")
        .def(py::init([](value references, value user) {
                 return equalizer::make(to_integer("references", references),
                                        to_integer("user", user));
             }),
             "references"_a = 16, "user"_a = 0);

    block_class<uplink_azimuth_estimator>(module, "uplink_azimuth_estimator")
        .def(py::init([](value array, value carrier_ratio, value snapshots, value interval,
                         value max_paths, value dynamic_range_db) {
                 return uplink_azimuth_estimator::make(
                     to_array(array), to_real("carrier_ratio", carrier_ratio),
                     to_integer("snapshots", snapshots), to_integer("interval", interval),
                     to_integer("max_paths", max_paths),
                     to_real("dynamic_range_db", dynamic_range_db));
             }),
             "array"_a, "carrier_ratio"_a = 1.0, "snapshots"_a = 64, "interval"_a = 0,
             "max_paths"_a = 8, "dynamic_range_db"_a = 30.0);
}

} // namespace gr::optipilot::bindings
