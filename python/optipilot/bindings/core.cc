// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include "core/model/shifter_network.h"

namespace gr::optipilot::bindings
{
namespace
{

void bind_band(py::module_& module)
{
    py::class_<band>(module, "Band",
                     R"(The subcarriers of OFDM, lowest first, with the carrier on number K // 2.

Delays lie within the `cyclic_prefix`, in samples. By default it is 9/128 of a symbol, as in 5G.
If only some are `occupied`, half lie on each side of an empty carrier, and the rest are guards.)")
        .def(py::init([](value subcarriers, value spacing_hz, value cyclic_prefix, value occupied) {
                 const Index count = to_integer("subcarriers", subcarriers);
                 return band(
                     count, to_real("spacing_hz", spacing_hz),
                     to_optional_integer("cyclic_prefix", cyclic_prefix)
                         .value_or((std::clamp<Index>(count, 0, subcarrier_limit) * 9 + 127) / 128),
                     to_optional_integer("occupied", occupied).value_or(count));
             }),
             "subcarriers"_a, "spacing_hz"_a, "cyclic_prefix"_a = py::none(),
             "occupied"_a = py::none())
        .def_property_readonly("occupied", &band::occupied)
        .def_property_readonly("probes", &band::probes,
                               "The subcarriers that stand for a band with guards in messages.")
        .def_property_readonly("subcarriers", &band::subcarriers)
        .def_property_readonly("spacing_hz", &band::spacing_hz)
        .def_property_readonly("cyclic_prefix", &band::cyclic_prefix)
        .def_property_readonly("sample_rate", &band::sample_rate)
        .def(
            "response",
            [](const band& self, value delays) {
                return self.response(to_reals("delays", delays));
            },
            "delays"_a, "exp(−j·2π·f·τ), a column for each delay in seconds: shape (K, L).")
        .def(
            "pilot_elements",
            [](const band& self, value count) {
                const std::vector<Index> elements = self.pilot_elements(to_integer("count", count));
                return py::array_t<Index>(elements.size(), elements.data());
            },
            "count"_a, "Where that many pilots go, as symbol × K + subcarrier.")
        .def("__repr__", [](const band& self) {
            return py::str(self.has_guards() ? "Band({}, {}, cyclic_prefix={}, occupied={})"
                                             : "Band({}, {}, cyclic_prefix={})")
                .format(self.subcarriers(), self.spacing_hz(), self.cyclic_prefix(),
                        self.occupied());
        });
}

void bind_design(py::module_& module)
{
    module.def(
        "design_pilots",
        [](value array, value azimuths, value kind, value power, value gains, value ofdm,
           value elevations, value phase_bits, value chains, value subarrays) {
            const antenna_array& geometry = to_array(array);
            const rvector angles = to_reals("azimuths", azimuths);
            const strategy chosen = to_strategy(kind);
            const double energy = to_real("power", power);
            const rvector rises = to_reals("elevations", elevations);
            const auto shifters = to_shifters(phase_bits, chains, subarrays);
            check_shifters(shifters, geometry.antennas(), to_band(ofdm));
            if (const auto carriers = to_band(ofdm))
                return without_gil([&] {
                    return design_pilots(geometry, *carriers, angles, chosen, energy, rises);
                });
            std::optional<cvector> predicted;
            if (!gains.is_none())
                predicted = to_complexes("gains", gains);
            return without_gil([&] {
                return shifters ? design_shifted_pilots(geometry, *shifters,
                                                        {{angles, predicted, 1.0, rises}}, chosen,
                                                        energy)
                                : design_pilots(geometry, angles, chosen, energy, predicted, rises);
            });
        },
        "array"_a, "azimuths"_a, "strategy"_a = "robust", "power"_a = 1.0, "gains"_a = py::none(),
        "band"_a = py::none(), "elevations"_a = py::none(), SHIFTER_ARGUMENTS,
        R"(Pilots M of shape (N, T), with ‖M‖²_F = power, for y = Mᴴh + n. Antennas carry conj(M).

For L paths, T is N for "least-squares", L for "angle-constrained", ⌈3L/2⌉ for "minimal" and 2L
for "robust"; less where paths coincide. Only "minimal" reads the predicted `gains`. Where the array
resolves elevations too, "minimal" has 2L symbols and "robust" 3L.

With a `band`, column t is for the resource element band.pilot_elements(T)[t]. With `phase_bits`,
each symbol is one that phase shifters can send: from one radio chain or from several `chains`,
each of which reaches all antennas or one of equal `subarrays`.)");

    module.def(
        "crb",
        [](value array, value pilots, value azimuths, value gains, value noise_variance, value ofdm,
           value delays, value elevations) {
            if (const auto carriers = to_band(ofdm))
                return crb(to_array(array), *carriers, to_matrix("pilots", pilots),
                           to_reals("azimuths", azimuths), to_reals("delays", delays),
                           to_complexes("gains", gains), to_real("noise_variance", noise_variance),
                           to_reals("elevations", elevations));
            if (!delays.is_none())
                throw py::value_error("delays is given without a band; one carrier has no delays");
            return crb(to_array(array), to_matrix("pilots", pilots), to_reals("azimuths", azimuths),
                       to_complexes("gains", gains), to_real("noise_variance", noise_variance),
                       to_reals("elevations", elevations));
        },
        "array"_a, "pilots"_a, "azimuths"_a, "gains"_a, "noise_variance"_a = 1.0,
        "band"_a = py::none(), "delays"_a = py::none(), "elevations"_a = py::none(),
        "Cramér-Rao bound on E‖ĥ − h‖² for these paths; inf where the pilots cannot identify "
        "them. With a `band` and `delays`, it is the mean over the subcarriers.");
}

void bind_estimation(py::module_& module)
{
    py::class_<estimate>(module, "Estimate", "A channel estimate, its paths and its error.")
        .def_property_readonly(
            "channel",
            [](const py::object& self) -> py::object {
                const estimate& found = self.cast<const estimate&>();
                const py::object flat =
                    py::cast(&found.channel, py::return_value_policy::reference_internal, self);
                if (found.subcarriers == 1)
                    return flat;
                return flat.attr("reshape")(found.subcarriers, -1).attr("T");
            },
            "ĥ, shape (N,); with a band, (N, K).")
        .def_readonly("delays", &estimate::delays, "Seconds, shape (L,); empty without a band.")
        .def_readonly("gains", &estimate::gains, "Shape (L,); empty for least squares.")
        .def_readonly("azimuths", &estimate::azimuths, "Radians from broadside, shape (L,).")
        .def_readonly("elevations", &estimate::elevations,
                      "Radians from the horizon, shape (L,); zeros for a ULA.")
        .def_readonly("predicted_error", &estimate::predicted_error,
                      "Expected ‖ĥ − h‖²; NaN if the noise is neither given nor measurable.")
        .def_readonly("noise_variance", &estimate::noise_variance, "As given, or as measured.")
        .def("__repr__", [](const estimate& self) {
            return py::str("<Estimate: {} antennas, {} paths, predicted error {:.3g}>")
                .format(self.channel.size() / self.subcarriers, self.azimuths.size(),
                        self.predicted_error);
        });

    module.def(
        "estimate_channel",
        [](value array, value pilots, value observations, value azimuths, value kind,
           value noise_variance, value search_beamwidths, value ofdm, value delays,
           value elevations) {
            const antenna_array& geometry = to_array(array);
            const cmatrix sent = to_matrix("pilots", pilots);
            const cvector seen = to_complexes("observations", observations);
            const rvector prior = to_reals("azimuths", azimuths);
            const auto settings =
                to_estimator_settings(kind, noise_variance, search_beamwidths, ofdm);
            const rvector times = to_reals("delays", delays),
                          rises = to_reals("elevations", elevations);
            return without_gil([&] {
                return estimate_channel(geometry, sent, seen, prior, settings, times, rises);
            });
        },
        "array"_a, "pilots"_a, "observations"_a, "azimuths"_a = py::none(), "method"_a = "newton",
        "noise_variance"_a = py::none(), "search_beamwidths"_a = 1.0, "band"_a = py::none(),
        "delays"_a = py::none(), "elevations"_a = py::none(),
        R"(Estimate h from observations y = Mᴴh + n, given the paths' rough directions.

"newton" and "grid" find gains and angles by maximum likelihood, within `search_beamwidths` of
the prior. "gains-only" keeps the angles. "least-squares" needs no azimuths, and pilots of rank N.

With a `band`, "newton" and "gains-only" find the delays too: from `delays`, in seconds, or else
anywhere in the cyclic prefix.)");

    module.def(
        "acquire_paths",
        [](value array, value channel, value noise_variance, value max_paths) {
            const antenna_array& geometry = to_array(array);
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

} // namespace

void bind_core(py::module_& module)
{
    module.attr("ANTENNA_LIMIT") = antenna_limit;
    module.attr("PATH_LIMIT") = path_limit;
    bind_band(module);
    bind_design(module);
    bind_estimation(module);
    bind_tracker(module);
}

} // namespace gr::optipilot::bindings
