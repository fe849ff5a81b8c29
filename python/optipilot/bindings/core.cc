// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

#include "core/model/shifter_network.h"
#include "core/tracking/archive.h"

namespace gr::optipilot::bindings
{
namespace
{

band make_band(Index subcarriers, double spacing_hz, std::optional<Index> cyclic_prefix,
               std::optional<Index> occupied)
{
    const Index usual_prefix =
        (std::clamp<Index>(subcarriers, 0, subcarrier_limit) * 9 + 127) / 128;
    return {subcarriers, spacing_hz, cyclic_prefix.value_or(usual_prefix),
            occupied.value_or(subcarriers)};
}

py::array_t<Index> pilot_elements(const band& self, Index count)
{
    const std::vector<Index> elements = self.pilot_elements(count);
    return py::array_t<Index>(elements.size(), elements.data());
}

void bind_band(py::module_& module)
{
    checked_class<band>(module, "Band")
        .init(&make_band, "subcarriers"_a, "spacing_hz"_a, "cyclic_prefix"_a = py::none(),
              "occupied"_a = py::none())
        .def_checked(
            "response",
            [](const band& self, const rvector& delays) { return self.response(delays); },
            "delays"_a)
        .def_checked("pilot_elements", &pilot_elements, "count"_a)
        .def_property_readonly("occupied", &band::occupied)
        .def_property_readonly("probes", &band::probes)
        .def_property_readonly("subcarriers", &band::subcarriers)
        .def_property_readonly("spacing_hz", &band::spacing_hz)
        .def_property_readonly("cyclic_prefix", &band::cyclic_prefix)
        .def_property_readonly("sample_rate", &band::sample_rate)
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

cmatrix design_any(const antenna_array& array, const rvector& azimuths, strategy kind, double power,
                   const std::optional<cvector>& gains, optional_band ofdm,
                   const rvector& elevations, optional_shifters shifters)
{
    check_shifters(shifters, array.antennas(), ofdm);
    const py::gil_scoped_release release;
    if (ofdm)
        return design_pilots(array, *ofdm, azimuths, kind, power, elevations);
    if (!shifters)
        return design_pilots(array, azimuths, kind, power, gains, elevations);
    return design_shifted_pilots(array, *shifters, {{azimuths, gains, 1.0, elevations}}, kind,
                                 power);
}

double crb_of_any(const antenna_array& array, const cmatrix& pilots, const rvector& azimuths,
                  const cvector& gains, double noise_variance, optional_band ofdm,
                  const std::optional<rvector>& delays, const rvector& elevations)
{
    if (ofdm)
        return crb(array, *ofdm, pilots, azimuths, delays.value_or(rvector()), gains,
                   noise_variance, elevations);
    if (delays)
        refuse("delays is given without a band; one carrier has no delays");
    return crb(array, pilots, azimuths, gains, noise_variance, elevations);
}

estimate estimate_any(const antenna_array& array, const cmatrix& pilots,
                      const cvector& observations, const rvector& azimuths, method kind,
                      std::optional<double> noise_variance, double search_beamwidths,
                      optional_band ofdm, const rvector& delays, const rvector& elevations)
{
    const py::gil_scoped_release release;
    return estimate_channel(array, pilots, observations, azimuths,
                            {kind, noise_variance, search_beamwidths, ofdm}, delays, elevations);
}

estimate acquire_any(const antenna_array& array, const cvector& channel,
                     std::optional<double> noise_variance, Index max_paths)
{
    return without_gil([&] { return acquire_paths(array, channel, noise_variance, max_paths); });
}

void bind_estimate(py::module_& module)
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
}

} // namespace

void bind_core(py::module_& module)
{
    module.attr("ANTENNA_LIMIT") = antenna_limit;
    module.attr("PATH_LIMIT") = path_limit;
    bind_band(module);
    bind_estimate(module);
    const py::none none;
    def_checked(module, "design_pilots", &design_any, "array"_a, "azimuths"_a,
                "strategy"_a = "robust", "power"_a = 1.0, "gains"_a = none, "band"_a = none,
                "elevations"_a = none, SHIFTER_ARGUMENTS);
    def_checked(module, "crb", &crb_of_any, "array"_a, "pilots"_a, "azimuths"_a, "gains"_a,
                "noise_variance"_a = 1.0, "band"_a = none, "delays"_a = none,
                "elevations"_a = none);
    def_checked(module, "estimate_channel", &estimate_any, "array"_a, "pilots"_a, "observations"_a,
                "azimuths"_a = none, "method"_a = "newton", "noise_variance"_a = none,
                "search_beamwidths"_a = 1.0, "band"_a = none, "delays"_a = none,
                "elevations"_a = none);
    def_checked(module, "acquire_paths", &acquire_any, "array"_a, "channel"_a,
                "noise_variance"_a = none, "max_paths"_a = 16);
}

} // namespace gr::optipilot::bindings
