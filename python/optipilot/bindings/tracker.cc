// SPDX-License-Identifier: GPL-3.0-or-later
#include "own.h"

#include "blocks/base/block_base.h"
#include "core/design/band_design.h"
#include "core/numeric/checks.h"

#include <gnuradio/logger.h>

#include <mutex>

namespace gr::optipilot::bindings
{
namespace
{

using counts = std::map<std::string, std::int64_t>;

tracker_settings only_strategy(const antenna_array& array, value settings)
{
    if (!settings.attr("compare").is_none())
        throw py::type_error("a Tracker runs one strategy; channel_tracker compares several");
    return to_strategies(array, settings)[0].settings;
}

/// A tracker that Python threads may share, though its work runs without the GIL.
class shared_tracker
{
public:
    shared_tracker(value array, value settings)
        : d_tracker(to_array(array), only_strategy(to_array(array), settings)),
          d_arguments(py::make_tuple(array, settings))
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

    counts counters()
    {
        return with([&](tracker&) { return d_counters; });
    }

    /// For pickle: the constructor's arguments, the tracker's state and the counters.
    py::tuple state()
    {
        if (d_arguments.empty())
            throw py::type_error("this Tracker's settings were changed, so it cannot be copied");
        const std::string memento = with([](tracker& t) { return t.memento(); });
        return py::make_tuple(d_arguments, py::bytes(memento), counters());
    }

    void restore(const std::string& memento, const counts& counted)
    {
        with([&](tracker& t) {
            t.restore(memento);
            d_counters = counted;
        });
    }

    void configure(value settings)
    {
        const auto array = with([](tracker& t) { return t.geometry().clone(); });
        const tracker_settings chosen = only_strategy(*array, settings);
        d_arguments = py::tuple();
        with([&](tracker& t) { t.configure(chosen); });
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
    py::tuple d_arguments; // empty once they no longer hold
    std::mutex d_mutex;
    counts d_counters{{"function_faults", 0}, {"slow_functions", 0}};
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
        .def("_configure", &shared_tracker::configure, "settings"_a);
}

} // namespace

void bind_tracker(py::module_& module)
{
    bind_own(module);
    bind_messages(module);
    module.def("usual_budget", &usual_budget, "antennas"_a, "users"_a = 1);
    module.def("sounding_elements", &sounding_elements, "pilot_budget"_a);
    tracker_class bound(module, "Tracker");
    bind_steps(bound);
    bound
        .def(py::init<value, value>(), "array"_a, "settings"_a)
        // A subclass may have attributes, and a constructor with other arguments.
        .def("__reduce__",
             [](value self) {
                 const py::object blank = py::module_::import("copyreg").attr("__newobj__");
                 return py::make_tuple(blank, py::make_tuple(py::type::of(self)),
                                       py::make_tuple(self.cast<shared_tracker&>().state(),
                                                      py::getattr(self, "__dict__", py::dict())));
             })
        .def("_restore",
             [](value self, const std::pair<py::tuple, py::dict>& kept) {
                 const auto& [state, attributes] = kept;
                 py::type::of<shared_tracker>().attr("__init__")(self, *state[0]);
                 self.cast<shared_tracker&>().restore(state[1].cast<std::string>(),
                                                      state[2].cast<counts>());
                 if (!attributes.empty())
                     self.attr("__dict__").attr("update")(attributes);
             })
        .def("__repr__",
             [](shared_tracker& self) {
                 return self.with([](tracker& t) {
                     const tracker_settings& chosen = t.settings();
                     return text("<Tracker: ", t.geometry().antennas(), " antennas, ",
                                 chosen.pilots ? chosen.pilots->name : to_string(chosen.kind),
                                 " pilots, ", to_string(t.state()), " ", t.azimuths().size(),
                                 " paths>");
                 });
             })
        .def("pilots",
             [](shared_tracker& self) { return self.with([](tracker& t) { return t.pilots(); }); })
        .def("send",
             [](shared_tracker& self) {
                 return self.with([](tracker& t) {
                     cmatrix pilots = t.issue();
                     t.spend(pilots.cols());
                     return pilots;
                 });
             })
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
            "frame"_a = py::none(), "user"_a = 0)
        .def(
            "predict",
            [](shared_tracker& self, value ahead, value user) {
                const Index frames = to_integer("ahead", ahead), whose = to_integer("user", user);
                return self.with([&](tracker& t) { return t.predict(frames, whose); });
            },
            "ahead"_a = 0, "user"_a = 0)
        .def(
            "hint",
            [](shared_tracker& self, value azimuths, value user, value elevations) {
                const Index whose = to_integer("user", user);
                const rvector angles = to_reals("azimuths", azimuths),
                              rises = to_reals("elevations", elevations);
                self.with([&](tracker& t) { t.hint(angles, whose, rises); });
            },
            "azimuths"_a, "user"_a = 0, "elevations"_a = py::none())
        .def(
            "anchor",
            [](shared_tracker& self, value azimuth, value elevation, value user) {
                const double turn = to_real("azimuth", azimuth),
                             rise = to_real("elevation", elevation);
                const Index whose = to_integer("user", user);
                self.with([&](tracker& t) { t.anchor(turn, rise, whose); });
            },
            "azimuth"_a, "elevation"_a = 0.0, "user"_a = 0)
        .def_property_readonly("calibration",
                               [](shared_tracker& self) {
                                   return to_python(
                                       self.with([](tracker& t) { return t.calibration(); }));
                               })
        .def_property_readonly("elevations",
                               [](shared_tracker& self) {
                                   return self.with([](tracker& t) { return t.elevations(); });
                               })
        .def("leave", with_number("user", &tracker::leave), "user"_a)
        .def("counters", &shared_tracker::counters)
        .def_property_readonly("state",
                               [](shared_tracker& self) {
                                   return self.with(
                                       [](tracker& t) { return to_string(t.state()); });
                               })
        .def_property_readonly("azimuths", [](shared_tracker& self) {
            return self.with([](tracker& t) { return t.azimuths(); });
        });
    // pybind11 would take a method of this name for a constructor.
    bound.attr("__setstate__") = bound.attr("_restore");
}

} // namespace gr::optipilot::bindings
