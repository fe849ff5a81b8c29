// SPDX-License-Identifier: GPL-3.0-or-later
#include "own.h"

#include "blocks/base/block_base.h"

#include <gnuradio/logger.h>

#include <mutex>

namespace gr::optipilot::bindings
{
namespace
{

/// A tracker that Python threads may share, though its work runs without the GIL.
class shared_tracker
{
public:
    shared_tracker(const antenna_array& array, const tracker_settings& settings)
        : d_tracker(array, settings)
    {
    }

    template <typename Work>
    auto with(Work&& work)
    {
        const py::gil_scoped_release release;
        const std::lock_guard lock(d_mutex);
        const struct reporter {
            shared_tracker& self;
            ~reporter() { self.report_faults(); }
        } afterwards{*this};
        return work(d_tracker);
    }

    std::map<std::string, std::int64_t> counters()
    {
        return with([&](tracker&) { return d_counters; });
    }

private:
    void report_faults()
    {
        for (const function_fault& fault : d_tracker.take_faults()) {
            const char* counter = fault.slow ? "slow_functions" : "function_faults";
            if (const std::int64_t total = ++d_counters[counter]; is_worth_logging(total))
                gr::logger("Tracker").warn("{} ({}: {})", fault.text, counter, total);
        }
    }

    tracker d_tracker;
    std::mutex d_mutex;
    std::map<std::string, std::int64_t> d_counters{{"function_faults", 0}, {"slow_functions", 0}};
};

using tracker_class = py::class_<shared_tracker>;

/// Binds a method that takes one whole number.
template <typename Method>
auto with_number(const char* name, Method method)
{
    return [=](shared_tracker& self, value given) {
        const Index number = to_integer(name, given);
        self.with([&](tracker& t) { (t.*method)(number); });
    };
}

/// The steps of a live run, one by one, for a replay.
void bind_steps(tracker_class& bound)
{
    bound.def("_issue", [](shared_tracker& self) { self.with([](tracker& t) { t.issue(); }); })
        .def("_skip", [](shared_tracker& self) { self.with([](tracker& t) { t.skip(); }); })
        .def("_forget",
             [](shared_tracker& self) { self.with([](tracker& t) { t.forget_calibration(); }); })
        .def("_spend", with_number("symbols", &tracker::spend))
        .def("_skim",
             [](shared_tracker& self, value observations, value pilots, value noise_variance,
                value frame, value user) {
                 const cvector seen = to_complexes("observations", observations);
                 const cmatrix sent = to_matrix("pilots", pilots);
                 const auto noise = to_optional_real("noise_variance", noise_variance);
                 const Index number = to_integer("frame", frame), whose = to_integer("user", user);
                 return self.with(
                     [&](tracker& t) { return t.skim(seen, sent, whose, noise, number); });
             })
        .def_property_readonly(
            "_frames",
            [](shared_tracker& self) { return self.with([](tracker& t) { return t.frames(); }); })
        .def("_request_sounding",
             [](shared_tracker& self) { self.with([](tracker& t) { t.request_sounding(); }); })
        .def(
            "_configure",
            [](shared_tracker& self, value noise_variance, value kind, value pilot_budget,
               value reacquire_every, value estimator, value users, value patience_s, value ofdm,
               value self_calibration, value phase_bits, value chains, value subarrays) {
                const auto array = self.with([](tracker& t) { return t.geometry().clone(); });
                tracker_settings common = to_tracker_settings(*array, noise_variance, pilot_budget,
                                                              reacquire_every, ofdm, users);
                common.self_calibrates = to_flag("self_calibration", self_calibration);
                common.shifters = to_shifters(phase_bits, chains, subarrays);
                const tracker_settings settings =
                    to_strategies(*array, common, kind, estimator, py::none(), patience_s)[0]
                        .settings;
                self.with([&](tracker& t) { t.configure(settings); });
            },
            "noise_variance"_a = py::none(), "strategy"_a = "robust", "pilot_budget"_a = 16,
            "reacquire_every"_a = py::none(), "estimator"_a = py::none(), "users"_a = 1,
            "patience_s"_a = 5.0, "band"_a = py::none(), "self_calibration"_a = true,
            SHIFTER_ARGUMENTS);
}

} // namespace

void bind_tracker(py::module_& module)
{
    bind_own(module);
    bind_messages(module);
    module.def("usual_budget", &usual_budget, "antennas"_a, "users"_a = 1);
    tracker_class bound(module, "Tracker",
                        R"(Chooses each frame's pilots and estimates the channel from them.

It keeps within `pilot_budget` symbols a frame on average and decides itself when to sound, unless
`reacquire_every` sets the paper's fixed period. The noise is measured if its variance is not given.
With a `band`, paths have delays, and the budget counts resource elements. Several `users` share the
pilots, and each joins with its first report.

With `self_calibration` it learns the antennas' gains where they differ. `phase_bits`, `chains` and
`subarrays` are as for design_pilots().

`strategy` may be your own function (array, estimate, symbols) → M, and `estimator` your own
(array, pilots, observations, previous) → channel. Where one fails, or takes over `patience_s`, that
is logged and counted, and the tracker's own result stands in.

Alternate pilots() and update(y). Where feedback is late or may be lost, take each frame's pilots
with send(), and call update(y, pilots) for each report that arrives.)");
    bind_steps(bound);
    bound
        .def(py::init([](value array, value noise_variance, value kind, value pilot_budget,
                         value reacquire_every, value ofdm, value estimator, value users,
                         value patience_s, value self_calibration, value phase_bits, value chains,
                         value subarrays) {
                 const antenna_array& geometry = to_array(array);
                 tracker_settings common = to_tracker_settings(
                     geometry, noise_variance, pilot_budget, reacquire_every, ofdm, users);
                 common.self_calibrates = to_flag("self_calibration", self_calibration);
                 common.shifters = to_shifters(phase_bits, chains, subarrays);
                 return std::make_unique<shared_tracker>(
                     geometry,
                     to_strategies(geometry, common, kind, estimator, py::none(), patience_s)[0]
                         .settings);
             }),
             "array"_a, "noise_variance"_a = py::none(), "strategy"_a = "robust",
             "pilot_budget"_a = 16, "reacquire_every"_a = py::none(), "band"_a = py::none(),
             "estimator"_a = py::none(), "users"_a = 1, "patience_s"_a = 5.0,
             "self_calibration"_a = true, SHIFTER_ARGUMENTS)
        .def(
            "pilots",
            [](shared_tracker& self) { return self.with([](tracker& t) { return t.pilots(); }); },
            "The next frame's pilots M, with ‖M‖²_F = their number of columns.")
        .def(
            "send",
            [](shared_tracker& self) {
                return self.with([](tracker& t) {
                    cmatrix pilots = t.issue();
                    t.spend(pilots.cols());
                    return pilots;
                });
            },
            "Return pilots() and move on to the next frame, without waiting for feedback.")
        .def(
            "update",
            [](shared_tracker& self, value observations, value pilots, value noise_variance,
               value frame, value user) {
                const cvector seen = to_complexes("observations", observations);
                const Index whose = to_integer("user", user);
                const auto noise = to_optional_real("noise_variance", noise_variance);
                const auto number = to_optional_integer("frame", frame);
                if (pilots.is_none() && (noise || number || whose))
                    throw py::value_error(std::string(noise    ? "noise_variance"
                                                      : number ? "frame"
                                                               : "user") +
                                          " is given without pilots; take them with send()");
                if (pilots.is_none())
                    return self.with([&](tracker& t) { return t.update(seen); });
                const cmatrix sent = to_matrix("pilots", pilots);
                return self.with(
                    [&](tracker& t) { return t.update(seen, sent, whose, noise, number); });
            },
            "observations"_a, "pilots"_a = py::none(), "noise_variance"_a = py::none(),
            "frame"_a = py::none(), "user"_a = 0,
            R"(Learn from y = Mᴴh + n, and return the estimate of that frame's channel.

M is pilots(), an earlier result of send(), or pilots of your own. `frame` counts the calls of
send() from 0; without it, the frame is recognised by its pilots. A `noise_variance` that the user
measured spares the tracker its own measurement.)")
        .def(
            "predict",
            [](shared_tracker& self, value ahead, value user) {
                const Index frames = to_integer("ahead", ahead), whose = to_integer("user", user);
                return self.with([&](tracker& t) { return t.predict(frames, whose); });
            },
            "ahead"_a = 0, "user"_a = 0,
            R"(The Estimate of the channel `ahead` frames after the newest report.

It holds up to a common phase, on which no beam depends. Its `predicted_error` is what is left after
the complex scale that fits best. Before the first report, the channel is zero and the error NaN.)")
        .def(
            "hint",
            [](shared_tracker& self, value azimuths, value user, value elevations) {
                const Index whose = to_integer("user", user);
                const rvector angles = to_reals("azimuths", azimuths),
                              rises = to_reals("elevations", elevations);
                self.with([&](tracker& t) { t.hint(angles, whose, rises); });
            },
            "azimuths"_a, "user"_a = 0, "elevations"_a = py::none(),
            "Name directions worth a look. The next pilots to be planned try them.")
        .def(
            "anchor",
            [](shared_tracker& self, value azimuth, value elevation, value user) {
                const double turn = to_real("azimuth", azimuth),
                             rise = to_real("elevation", elevation);
                const Index whose = to_integer("user", user);
                self.with([&](tracker& t) { t.anchor(turn, rise, whose); });
            },
            "azimuth"_a, "elevation"_a = 0.0, "user"_a = 0,
            R"(Say where this user's strongest path is, which ends the angle offset of a self-calibration.

It holds now, or if no gains have been learnt yet, at the moment when they first are.)")
        .def_property_readonly(
            "calibration",
            [](shared_tracker& self) {
                return to_python(self.with([](tracker& t) { return t.calibration(); }));
            },
            "The Calibration that it has learnt so far; None while the array behaves as a "
            "calibrated one.")
        .def_property_readonly(
            "elevations",
            [](shared_tracker& self) {
                return self.with([](tracker& t) { return t.elevations(); });
            },
            "Those of the paths followed now, in radians from the horizon.")
        .def("leave", with_number("user", &tracker::leave), "user"_a,
             "Forget a user, and spend no more pilots on it.")
        .def("counters", &shared_tracker::counters,
             "How often your own functions failed or were slow.")
        .def_property_readonly(
            "state",
            [](shared_tracker& self) {
                return self.with([](tracker& t) { return to_string(t.state()); });
            },
            "User 0's: 'acquiring', 'tracking' or 'lost'.")
        .def_property_readonly(
            "azimuths",
            [](shared_tracker& self) { return self.with([](tracker& t) { return t.azimuths(); }); },
            "The paths followed now, in radians from broadside.");
}

} // namespace gr::optipilot::bindings
