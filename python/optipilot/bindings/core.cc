// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include "core/model/shifter_network.h"
#include "core/tracking/archive.h"

namespace gr::optipilot::bindings
{
namespace
{

void bind_band(py::module_& module)
{
    py::class_<band>(module, "Band")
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
        .def_property_readonly("probes", &band::probes)
        .def_property_readonly("subcarriers", &band::subcarriers)
        .def_property_readonly("spacing_hz", &band::spacing_hz)
        .def_property_readonly("cyclic_prefix", &band::cyclic_prefix)
        .def_property_readonly("sample_rate", &band::sample_rate)
        .def(
            "response",
            [](const band& self, value delays) {
                return self.response(to_reals("delays", delays));
            },
            "delays"_a)
        .def(
            "pilot_elements",
            [](const band& self, value count) {
                const std::vector<Index> elements = self.pilot_elements(to_integer("count", count));
                return py::array_t<Index>(elements.size(), elements.data());
            },
            "count"_a)
        .def("__repr__",
             [](const band& self) {
                 return py::str(self.has_guards() ? "Band({}, {}, cyclic_prefix={}, occupied={})"
                                                  : "Band({}, {}, cyclic_prefix={})")
                     .format(self.subcarriers(), self.spacing_hz(), self.cyclic_prefix(),
                             self.occupied());
             })
        .def(py::pickle(
            [](const band& self) {
                return py::make_tuple(self.subcarriers(), self.spacing_hz(), self.cyclic_prefix(),
                                      self.occupied());
            },
            [](const py::tuple& kept) {
                return band(kept[0].cast<Index>(), kept[1].cast<double>(), kept[2].cast<Index>(),
                            kept[3].cast<Index>());
            }));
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
            const std::vector<user_paths> users{{angles, predicted, 1.0, rises}};
            return without_gil([&] {
                return shifters ? design_shifted_pilots(geometry, *shifters, users, chosen, energy)
                                : design_pilots(geometry, angles, chosen, energy, predicted, rises);
            });
        },
        "array"_a, "azimuths"_a, "strategy"_a = "robust", "power"_a = 1.0, "gains"_a = py::none(),
        "band"_a = py::none(), "elevations"_a = py::none(), SHIFTER_ARGUMENTS);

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
        "band"_a = py::none(), "delays"_a = py::none(), "elevations"_a = py::none());
}

void bind_estimation(py::module_& module)
{
    py::class_<estimate>(module, "Estimate")
        .def_property_readonly("channel",
                               [](const py::object& self) -> py::object {
                                   const estimate& found = self.cast<const estimate&>();
                                   const py::object flat =
                                       py::cast(&found.channel,
                                                py::return_value_policy::reference_internal, self);
                                   if (found.subcarriers == 1)
                                       return flat;
                                   return flat.attr("reshape")(found.subcarriers, -1).attr("T");
                               })
        .def_readonly("delays", &estimate::delays)
        .def_readonly("gains", &estimate::gains)
        .def_readonly("azimuths", &estimate::azimuths)
        .def_readonly("elevations", &estimate::elevations)
        .def_readonly("predicted_error", &estimate::predicted_error)
        .def_readonly("noise_variance", &estimate::noise_variance)
        .def("__repr__",
             [](const estimate& self) {
                 return py::str("<Estimate: {} antennas, {} paths, predicted error {:.3g}>")
                     .format(self.channel.size() / self.subcarriers, self.azimuths.size(),
                             self.predicted_error);
             })
        .def(py::pickle(
            [](estimate& self) {
                return py::tuple(py::cast(fields_of(self), py::return_value_policy::copy));
            },
            [](const py::tuple& kept) {
                estimate out;
                std::size_t next = 0;
                std::apply(
                    [&](auto&... field) {
                        ((field = kept[next++].cast<std::decay_t<decltype(field)>>()), ...);
                    },
                    fields_of(out));
                return out;
            }));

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
        "delays"_a = py::none(), "elevations"_a = py::none());

    module.def(
        "acquire_paths",
        [](value array, value channel, value noise_variance, value max_paths) {
            const antenna_array& geometry = to_array(array);
            const cvector seen = to_complexes("channel", channel);
            const auto noise = to_optional_real("noise_variance", noise_variance);
            const Index most = to_integer("max_paths", max_paths);
            return without_gil([&] { return acquire_paths(geometry, seen, noise, most); });
        },
        "array"_a, "channel"_a, "noise_variance"_a = py::none(), "max_paths"_a = 16);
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
