// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

namespace gr::optipilot::bindings
{

void bind_arrays(py::module_& module)
{
    using holder = std::shared_ptr<antenna_array>;
    checked_class<antenna_array, holder>(module, "Array")
        .init(
            [](value given) -> holder {
                return std::make_shared<general_array>(to_positions(given));
            },
            "positions"_a)
        .def_checked(
            "steering",
            [](const antenna_array& self, const rvector& azimuths, const rvector& elevations) {
                return self.steering(azimuths, elevations);
            },
            "azimuths"_a, "elevations"_a = py::none())
        .def_property_readonly("antennas", &antenna_array::antennas)
        .def_property_readonly("positions", &antenna_array::positions)
        .def_property_readonly("beamwidth", &antenna_array::beamwidth)
        .def_property_readonly("axes", &antenna_array::axes)
        .def("ambiguities", &antenna_array::ambiguities)
        .def("__repr__",
             [](const antenna_array& self) {
                 const char* shapes[] = {"on a line", "in a plane", "in space"};
                 return py::str("<Array: {} antennas {}>")
                     .format(self.antennas(), shapes[self.axes() - 1]);
             })
        .def(py::pickle([](const antenna_array& self) { return py::make_tuple(self.positions()); },
                        [](const py::tuple& kept) -> holder {
                            return std::make_shared<general_array>(to_positions(kept[0]));
                        }));

    checked_class<ula, antenna_array, std::shared_ptr<ula>>(module, "ULA")
        .init([](Index antennas, double spacing) { return ula(antennas, spacing); }, "antennas"_a,
              "spacing"_a = 0.5)
        .def_property_readonly("spacing", &ula::spacing)
        .def("__repr__",
             [](const ula& self) {
                 return py::str("ULA({}, spacing={})").format(self.antennas(), self.spacing());
             })
        .def(py::pickle(
            [](const ula& self) { return py::make_tuple(self.antennas(), self.spacing()); },
            [](const py::tuple& kept) {
                return ula(kept[0].cast<Index>(), kept[1].cast<double>());
            }));

    checked_class<upa, antenna_array, std::shared_ptr<upa>>(module, "UPA")
        .init([](Index rows, Index columns, double spacing) { return upa(rows, columns, spacing); },
              "rows"_a, "columns"_a, "spacing"_a = 0.5)
        .def_property_readonly("rows", &upa::rows)
        .def_property_readonly("columns", &upa::columns)
        .def_property_readonly("spacing", &upa::spacing)
        .def("__repr__",
             [](const upa& self) {
                 return py::str("UPA({}, {}, spacing={})")
                     .format(self.rows(), self.columns(), self.spacing());
             })
        .def(py::pickle(
            [](const upa& self) {
                return py::make_tuple(self.rows(), self.columns(), self.spacing());
            },
            [](const py::tuple& kept) {
                return upa(kept[0].cast<Index>(), kept[1].cast<Index>(), kept[2].cast<double>());
            }));
}

} // namespace gr::optipilot::bindings
