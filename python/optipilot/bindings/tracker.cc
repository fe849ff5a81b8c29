// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"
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

/// One of the tracker's own methods, on a shared one.
template <typename Result, typename... Parameters>
auto shared(Result (tracker::*member)(Parameters...))
{
    return [member](shared_tracker& self, Parameters... given) {
        return self.with([&](tracker& t) { return (t.*member)(given...); });
    };
}

template <typename Result>
auto of_first_user(Result (tracker::*member)(Index) const)
{
    return [member](shared_tracker& self) {
        return self.with([&](tracker& t) { return (t.*member)(0); });
    };
}

cmatrix send(shared_tracker& self)
{
    return self.with([](tracker& t) {
        cmatrix pilots = t.issue();
        t.spend(pilots.cols());
        return pilots;
    });
}

estimate update(shared_tracker& self, const cvector& observations,
                const std::optional<cmatrix>& pilots, std::optional<double> noise,
                std::optional<Index> frame, Index user, double quantization_variance)
{
    if (!pilots && (noise || frame || user || quantization_variance != 0.0))
        refuse(noise   ? "noise_variance"
               : frame ? "frame"
               : user  ? "user"
                       : "quantization_variance",
               " is given without pilots; take them with send()");
    return self.with([&](tracker& t) {
        return pilots ? t.update(observations, *pilots, user, noise, frame, quantization_variance)
                      : t.update(observations);
    });
}

estimate predict(shared_tracker& self, Index ahead, Index user)
{
    return self.with([&](tracker& t) { return t.predict(ahead, user); });
}

} // namespace

void bind_tracker(py::module_& module)
{
    const py::none none;
    module.def("usual_budget", &usual_budget, "antennas"_a, "users"_a = 1);
    module.def("sounding_elements", &sounding_elements, "pilot_budget"_a);
    checked_class<shared_tracker> bound(module, "Tracker");
    // The steps of a live run, one by one, for a replay.
    bound.def_checked("_spend", shared(&tracker::spend), "symbols"_a)
        .def_checked("_skim", shared(&tracker::skim), "observations"_a, "pilots"_a, "user"_a,
                     "noise_variance"_a, "frame"_a, "quantization_variance"_a)
        .def("_issue", shared(&tracker::issue))
        .def("_skip", shared(&tracker::skip))
        .def("_forget", shared(&tracker::forget_calibration))
        .def("_request_sounding", shared(&tracker::request_sounding))
        .def("_configure", &shared_tracker::configure, "settings"_a)
        .def_property_readonly("_frames", [](shared_tracker& self) {
            return self.with([](tracker& t) { return t.frames(); });
        });
    bound
        .def_checked("update", &update, "observations"_a, "pilots"_a = none,
                     "noise_variance"_a = none, "frame"_a = none, "user"_a = 0,
                     "quantization_variance"_a = 0.0)
        .def_checked("predict", &predict, "ahead"_a = 0, "user"_a = 0)
        .def_checked("hint", shared(&tracker::hint), "azimuths"_a, "user"_a = 0,
                     "elevations"_a = none)
        .def_checked("anchor", shared(&tracker::anchor), "azimuth"_a, "elevation"_a = 0.0,
                     "user"_a = 0)
        .def_checked("leave", shared(&tracker::leave), "user"_a)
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
        .def("pilots", shared(&tracker::pilots))
        .def("send", &send)
        .def("counters", &shared_tracker::counters)
        .def_property_readonly("azimuths", of_first_user(&tracker::azimuths))
        .def_property_readonly("elevations", of_first_user(&tracker::elevations))
        .def_property_readonly(
            "state",
            [](shared_tracker& self) { return to_string(of_first_user(&tracker::state)(self)); })
        .def_property_readonly("calibration", [](shared_tracker& self) {
            return to_python(self.with([](tracker& t) { return t.calibration(); }));
        });
    // pybind11 would take a method of this name for a constructor.
    bound.attr("__setstate__") = bound.attr("_restore");
}

} // namespace gr::optipilot::bindings
