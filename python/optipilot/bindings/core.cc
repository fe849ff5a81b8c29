// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include <mutex>

namespace gr::optipilot::bindings
{
namespace
{

/// A tracker that Python threads may share, though its work runs without the GIL.
class shared_tracker
{
public:
    shared_tracker(const ula& array, const tracker_settings& settings) : d_tracker(array, settings)
    {
    }

    template <typename Work>
    auto with(Work&& work)
    {
        const py::gil_scoped_release release;
        const std::lock_guard lock(d_mutex);
        return work(d_tracker);
    }

private:
    tracker d_tracker;
    std::mutex d_mutex;
};

void bind_array(py::module_& module)
{
    py::class_<ula>(module, "ULA", R"(A uniform linear array, with `spacing` in wavelengths.

e(φ)[n] = exp(+j·2π·spacing·(n − (N−1)/2)·sin φ)/√N, with φ in radians from broadside.)")
        .def(py::init([](value antennas, value spacing) {
                 return ula(to_integer("antennas", antennas), to_real("spacing", spacing));
             }),
             "antennas"_a, "spacing"_a = 0.5)
        .def_property_readonly("antennas", &ula::antennas)
        .def_property_readonly("spacing", &ula::spacing)
        .def_property_readonly("beamwidth", &ula::beamwidth, "From peak to first null, in sin φ.")
        .def(
            "steering",
            [](const ula& self, value azimuths) {
                return self.steering(to_reals("azimuths", azimuths));
            },
            "azimuths"_a, "One unit-norm column for each azimuth: shape (N, L).")
        .def("__repr__",
             [](const ula& self) {
                 return py::str("ULA({}, spacing={})").format(self.antennas(), self.spacing());
             })
        .def(py::pickle(
            [](const ula& self) { return py::make_tuple(self.antennas(), self.spacing()); },
            [](const py::tuple& kept) {
                return ula(kept[0].cast<Index>(), kept[1].cast<double>());
            }));
}

void bind_design(py::module_& module)
{
    module.def(
        "design_pilots",
        [](value array, value azimuths, value kind, value power, value gains) {
            const ula& geometry = to_array(array);
            const rvector angles = to_reals("azimuths", azimuths);
            const strategy chosen = to_strategy(kind);
            const double energy = to_real("power", power);
            std::optional<cvector> predicted;
            if (!gains.is_none())
                predicted = to_complexes("gains", gains);
            return without_gil(
                [&] { return design_pilots(geometry, angles, chosen, energy, predicted); });
        },
        "array"_a, "azimuths"_a, "strategy"_a = "robust", "power"_a = 1.0, "gains"_a = py::none(),
        R"(Pilots M of shape (N, T), with ‖M‖²_F = power, for y = Mᴴh + n. Antennas carry conj(M).

For L paths, T is N for "least-squares", L for "angle-constrained", ⌈3L/2⌉ for "minimal" and 2L
for "robust"; less where paths coincide. Only "minimal" reads the predicted `gains`.)");

    module.def(
        "crb",
        [](value array, value pilots, value azimuths, value gains, value noise_variance) {
            return crb(to_array(array), to_matrix("pilots", pilots), to_reals("azimuths", azimuths),
                       to_complexes("gains", gains), to_real("noise_variance", noise_variance));
        },
        "array"_a, "pilots"_a, "azimuths"_a, "gains"_a, "noise_variance"_a = 1.0,
        "Cramér-Rao bound on E‖ĥ − h‖² for these paths; inf where the pilots cannot identify "
        "them.");
}

void bind_estimation(py::module_& module)
{
    py::class_<estimate>(module, "Estimate", "A channel estimate, its paths and its error.")
        .def_readonly("channel", &estimate::channel, "ĥ, shape (N,).")
        .def_readonly("gains", &estimate::gains, "Shape (L,); empty for least squares.")
        .def_readonly("azimuths", &estimate::azimuths, "Radians from broadside, shape (L,).")
        .def_readonly("predicted_error", &estimate::predicted_error,
                      "Expected ‖ĥ − h‖²; NaN if the noise is neither given nor measurable.")
        .def_readonly("noise_variance", &estimate::noise_variance, "As given, or as measured.")
        .def("__repr__", [](const estimate& self) {
            return py::str("<Estimate: {} antennas, {} paths, predicted error {:.3g}>")
                .format(self.channel.size(), self.azimuths.size(), self.predicted_error);
        });

    module.def(
        "estimate_channel",
        [](value array, value pilots, value observations, value azimuths, value kind,
           value noise_variance, value search_beamwidths) {
            const ula& geometry = to_array(array);
            const cmatrix sent = to_matrix("pilots", pilots);
            const cvector seen = to_complexes("observations", observations);
            const rvector prior = to_reals("azimuths", azimuths);
            const auto settings = to_estimator_settings(kind, noise_variance, search_beamwidths);
            return without_gil(
                [&] { return estimate_channel(geometry, sent, seen, prior, settings); });
        },
        "array"_a, "pilots"_a, "observations"_a, "azimuths"_a = py::none(), "method"_a = "newton",
        "noise_variance"_a = py::none(), "search_beamwidths"_a = 1.0,
        R"(Estimate h from observations y = Mᴴh + n, given the paths' rough azimuths.

"newton" and "grid" find gains and angles by maximum likelihood, within `search_beamwidths` of
the prior. "gains-only" keeps the angles. "least-squares" needs no azimuths, and pilots of rank N.)");

    module.def(
        "acquire_paths",
        [](value array, value channel, value noise_variance, value max_paths) {
            const ula& geometry = to_array(array);
            const cvector seen = to_complexes("channel", channel);
            const auto noise = to_optional_real("noise_variance", noise_variance);
            const Index most = to_integer("max_paths", max_paths);
            return without_gil([&] { return acquire_paths(geometry, seen, noise, most); });
        },
        "array"_a, "channel"_a, "noise_variance"_a = py::none(), "max_paths"_a = 16,
        R"(Find the paths in a noisy channel vector, such as a full sounding's least-squares estimate.

They come off the grid, strongest first, and as many as stand out of the noise, but at least one.
`noise_variance` is that of each entry, and is measured when absent.)");
}

void bind_tracker(py::module_& module)
{
    py::class_<shared_tracker>(module, "Tracker",
                               R"(Chooses each frame's pilots and estimates the channel from them.

It keeps within `pilot_budget` symbols a frame on average and decides itself when to sound, unless
`reacquire_every` sets the paper's fixed period. The noise is measured if its variance is not given.

Alternate pilots() and update(y). Where feedback is late or may be lost, take each frame's pilots
with send(), and call update(y, pilots) for each report that arrives.)")
        .def(py::init([](value array, value noise_variance, value kind, value pilot_budget,
                         value reacquire_every) {
                 return std::make_unique<shared_tracker>(
                     to_array(array),
                     to_tracker_settings(noise_variance, kind, pilot_budget, reacquire_every));
             }),
             "array"_a, "noise_variance"_a = py::none(), "strategy"_a = "robust",
             "pilot_budget"_a = 16, "reacquire_every"_a = py::none())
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
            [](shared_tracker& self, value observations, value pilots) {
                const cvector seen = to_complexes("observations", observations);
                if (pilots.is_none())
                    return self.with([&](tracker& t) { return t.update(seen); });
                const cmatrix sent = to_matrix("pilots", pilots);
                return self.with([&](tracker& t) { return t.update(seen, sent); });
            },
            "observations"_a, "pilots"_a = py::none(),
            "Learn from y = Mᴴh + n, where M is pilots() or an earlier result of send().")
        .def(
            "hint",
            [](shared_tracker& self, value azimuths) {
                const rvector angles = to_reals("azimuths", azimuths);
                self.with([&](tracker& t) { t.hint(angles); });
            },
            "azimuths"_a, "Name directions worth a look. The next pilots to be planned try them.")
        // The steps of a live run, one by one, for a replay.
        .def("_issue", [](shared_tracker& self) { self.with([](tracker& t) { t.issue(); }); })
        .def("_spend",
             [](shared_tracker& self, value symbols) {
                 const Index count = to_integer("symbols", symbols);
                 self.with([&](tracker& t) { t.spend(count); });
             })
        .def("_request_sounding",
             [](shared_tracker& self) { self.with([](tracker& t) { t.request_sounding(); }); })
        .def(
            "_configure",
            [](shared_tracker& self, value noise_variance, value kind, value pilot_budget,
               value reacquire_every) {
                const auto settings =
                    to_tracker_settings(noise_variance, kind, pilot_budget, reacquire_every);
                self.with([&](tracker& t) { t.configure(settings); });
            },
            "noise_variance"_a = py::none(), "strategy"_a = "robust", "pilot_budget"_a = 16,
            "reacquire_every"_a = py::none())
        .def_property_readonly(
            "state",
            [](shared_tracker& self) {
                return self.with([](tracker& t) { return to_string(t.state()); });
            },
            "'acquiring', 'tracking' or 'lost'.")
        .def_property_readonly(
            "azimuths",
            [](shared_tracker& self) { return self.with([](tracker& t) { return t.azimuths(); }); },
            "The paths followed now, in radians from broadside.");
}

} // namespace

void bind_core(py::module_& module)
{
    module.attr("ANTENNA_LIMIT") = antenna_limit;
    module.attr("PATH_LIMIT") = path_limit;
    bind_array(module);
    bind_design(module);
    bind_estimation(module);
    bind_tracker(module);
}

} // namespace gr::optipilot::bindings
