// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

namespace gr::optipilot::bindings
{
namespace
{

/// The pickles of earlier releases end before this entry.
Index kept_polarizations(const py::tuple& kept, std::size_t entry)
{
    return kept.size() > entry ? kept[entry].cast<Index>() : 1;
}

const char* polarization_argument(const antenna_array& array)
{
    return array.polarizations() > 1 ? ", polarizations=2" : "";
}

} // namespace

void bind_arrays(py::module_& module)
{
    using holder = std::shared_ptr<antenna_array>;
    checked_class<antenna_array, holder>(module, "Array")
        .init(
            [](value given, Index polarizations) -> holder {
                return std::make_shared<general_array>(to_positions(given), polarizations);
            },
            "positions"_a, "polarizations"_a = 1)
        .def_checked(
            "steering",
            [](const antenna_array& self, const rvector& azimuths, const rvector& elevations) {
                return self.steering(azimuths, elevations);
            },
            "azimuths"_a, "elevations"_a = py::none())
        .def_property_readonly("antennas", &antenna_array::antennas)
        .def_property_readonly("polarizations", &antenna_array::polarizations)
        .def_property_readonly("positions", &antenna_array::positions)
        .def_property_readonly("beamwidth", &antenna_array::beamwidth)
        .def_property_readonly("axes", &antenna_array::axes)
        .def("ambiguities", &antenna_array::ambiguities)
        .def("__repr__",
             [](const antenna_array& self) {
                 const char* shapes[] = {"on a line", "in a plane", "in space"};
                 return py::str("<Array: {} antennas {}{}>")
                     .format(self.antennas(), shapes[self.axes() - 1], polarization_argument(self));
             })
        .def(py::pickle(
            [](const antenna_array& self) {
                return py::make_tuple(self.positions(), self.polarizations());
            },
            [](const py::tuple& kept) -> holder {
                return std::make_shared<general_array>(to_positions(kept[0]),
                                                       kept_polarizations(kept, 1));
            }));

    checked_class<ula, antenna_array, std::shared_ptr<ula>>(module, "ULA")
        .init([](Index antennas, double spacing,
                 Index polarizations) { return ula(antennas, spacing, polarizations); },
              "antennas"_a, "spacing"_a = 0.5, "polarizations"_a = 1)
        .def_property_readonly("spacing", &ula::spacing)
        .def("__repr__",
             [](const ula& self) {
                 return py::str("ULA({}, spacing={}{})")
                     .format(self.per_polarization(), self.spacing(), polarization_argument(self));
             })
        .def(py::pickle(
            [](const ula& self) {
                return py::make_tuple(self.per_polarization(), self.spacing(),
                                      self.polarizations());
            },
            [](const py::tuple& kept) {
                return ula(kept[0].cast<Index>(), kept[1].cast<double>(),
                           kept_polarizations(kept, 2));
            }));

    checked_class<upa, antenna_array, std::shared_ptr<upa>>(module, "UPA")
        .init([](Index rows, Index columns, double spacing,
                 Index polarizations) { return upa(rows, columns, spacing, polarizations); },
              "rows"_a, "columns"_a, "spacing"_a = 0.5, "polarizations"_a = 1)
        .def_property_readonly("rows", &upa::rows)
        .def_property_readonly("columns", &upa::columns)
        .def_property_readonly("spacing", &upa::spacing)
        .def("__repr__",
             [](const upa& self) {
                 return py::str("UPA({}, {}, spacing={}{})")
                     .format(self.rows(), self.columns(), self.spacing(),
                             polarization_argument(self));
             })
        .def(py::pickle(
            [](const upa& self) {
                return py::make_tuple(self.rows(), self.columns(), self.spacing(),
                                      self.polarizations());
            },
            [](const py::tuple& kept) {
                return upa(kept[0].cast<Index>(), kept[1].cast<Index>(), kept[2].cast<double>(),
                           kept_polarizations(kept, 3));
            }));
}

} // namespace gr::optipilot::bindings
