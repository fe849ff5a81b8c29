// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"
#include "own.h"

#include <gnuradio/optipilot/calibration_monitor.h>
#include <gnuradio/optipilot/calibrator.h>
#include <gnuradio/optipilot/channel_estimator.h>
#include <gnuradio/optipilot/uplink_azimuth_estimator.h>
#include <pybind11/functional.h>

namespace gr::optipilot::bindings
{
namespace
{

channel_estimator::sptr make_estimator(const antenna_array& array, method kind,
                                       std::optional<double> noise_variance,
                                       double search_beamwidths, Index max_backlog,
                                       optional_band ofdm)
{
    return channel_estimator::make(array, {kind, noise_variance, search_beamwidths, ofdm},
                                   max_backlog);
}

channel_tracker::sptr make_tracker(const antenna_array& array, value settings,
                                   std::optional<Index> max_backlog, double cpu_share,
                                   Index leave_after)
{
    if (max_backlog == channel_tracker::by_load)
        refuse("max_backlog is -1; expected 1 to 1024, or None");
    return channel_tracker::compare(array, to_strategies(array, settings),
                                    max_backlog.value_or(channel_tracker::by_load), cpu_share,
                                    leave_after);
}

/// The block may be waiting for a Python function, so nothing may wait for it with the GIL.
template <typename Result, typename... Parameters>
auto unlocked(Result (channel_tracker::*member)(Parameters...))
{
    return [member](channel_tracker& self, Parameters... given) {
        return without_gil([&] { return (self.*member)(given...); });
    };
}

auto unlocked(rvector (channel_tracker::*member)(Index) const)
{
    return [member](channel_tracker& self, Index user) {
        return without_gil([&] { return (self.*member)(user); });
    };
}

void set_strategy(channel_tracker& self, value kind, value patience_s)
{
    tracker_settings common;
    common.users = without_gil([&] { return self.settings().users; });
    const tracker_settings chosen =
        to_strategies(self.array(), common, kind, py::none(), py::none(), patience_s)[0].settings;
    if (chosen.estimator)
        refuse("the estimator stays as it is for the block's life, and so does a method's class");
    const py::gil_scoped_release release;
    chosen.pilots ? self.set_own_pilots(*chosen.pilots) : self.set_strategy(chosen.kind);
}

void set_pilot_budget(channel_tracker& self, value given)
{
    const Index users = without_gil([&] { return self.settings().users; });
    const Index budget = to_budget(given, self.array().antennas(), users);
    without_gil([&] { self.set_pilot_budget(budget); });
}

std::string state_of(channel_tracker& self, Index user)
{
    return to_string(without_gil([&] { return self.state(user); }));
}

std::pair<Index, double> silence_of(channel_tracker& self, Index user)
{
    const feedback_silence now = without_gil([&] { return self.silence(user); });
    return {now.frames, now.seconds};
}

calibrator::sptr make_calibrator(const antenna_array& array, double azimuth, Index soundings,
                                 const cvector& applied, value listener, double elevation)
{
    // It returns what went wrong, if anything: a Python exception would put its trace in the log.
    const auto tell = listener.cast<std::function<std::string(
        cvector, Index, double, bool, std::vector<std::string>, rvector, double)>>();
    const auto on_result = [tell](const calibration_result& found) {
        const std::string error = tell(found.gains, found.soundings, found.error_db, found.usable,
                                       found.warnings, found.skew, found.reflection_db);
        if (!error.empty())
            throw std::runtime_error(error);
    };
    return calibrator::make(array, azimuth, soundings, applied, on_result, elevation);
}

} // namespace

void bind_learn(py::module_& module)
{
    const py::none none;
    block_class<channel_estimator>(module, "channel_estimator")
        .init(&make_estimator, "array"_a, "method"_a = "newton", "noise_variance"_a = none,
              "search_beamwidths"_a = 1.0, "max_backlog"_a = 512, "band"_a = none)
        .def_checked("set_method", &channel_estimator::set_method, "method"_a)
        .def_checked("set_noise_variance", &channel_estimator::set_noise_variance,
                     "noise_variance"_a)
        .def_checked("set_search_beamwidths", &channel_estimator::set_search_beamwidths,
                     "search_beamwidths"_a);
    block_class<channel_tracker>(module, "channel_tracker")
        .init(&make_tracker, "array"_a, "settings"_a, "max_backlog"_a, "cpu_share"_a,
              "leave_after"_a)
        .def_checked("set_strategy", &set_strategy, "strategy"_a, "patience_s"_a = 0.25)
        .def_checked("set_pilot_budget", &set_pilot_budget, "pilot_budget"_a)
        .def_checked("set_noise_variance", unlocked(&channel_tracker::set_noise_variance),
                     "noise_variance"_a)
        .def_checked("set_reacquire_every", unlocked(&channel_tracker::set_reacquire_every),
                     "reacquire_every"_a)
        .def_checked("set_weights", unlocked(&channel_tracker::set_weights), "weights"_a)
        .def_checked("anchor", unlocked(&channel_tracker::anchor), "azimuth"_a, "elevation"_a = 0.0,
                     "user"_a = 0)
        .def_checked("azimuths", unlocked(&channel_tracker::azimuths), "user"_a = 0)
        .def_checked("elevations", unlocked(&channel_tracker::elevations), "user"_a = 0)
        .def_checked("state", &state_of, "user"_a = 0)
        .def_checked("silence", &silence_of, "user"_a = 0)
        .def("users", &channel_tracker::users, py::call_guard<py::gil_scoped_release>())
        .def("calibration", [](const channel_tracker& self) {
            return to_python(without_gil([&] { return self.calibration(); }));
        });
    block_class<calibrator>(module, "calibrator")
        .init(&make_calibrator, "array"_a, "azimuth"_a, "soundings"_a, "applied"_a, "listener"_a,
              "elevation"_a)
        .def("measure", &calibrator::measure);
    block_class<calibration_monitor>(module, "calibration_monitor")
        .init(&calibration_monitor::make, "antennas"_a, "interval"_a = 100)
        .def("fits", &calibration_monitor::fits)
        .def("misfit", &calibration_monitor::misfit);
    block_class<uplink_azimuth_estimator>(module, "uplink_azimuth_estimator")
        .init(&uplink_azimuth_estimator::make, "array"_a, "carrier_ratio"_a = 1.0,
              "snapshots"_a = 64, "interval"_a = 0, "max_paths"_a = 8, "dynamic_range_db"_a = 30.0);
}

} // namespace gr::optipilot::bindings
