// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include "core/calibration/gain_fit.h"

#include <gnuradio/optipilot/calibration_corrector.h>
#include <gnuradio/optipilot/calibration_monitor.h>
#include <gnuradio/optipilot/calibrator.h>

#include <pybind11/functional.h>

namespace gr::optipilot::bindings
{

void bind_calibration(py::module_& module)
{
    module.def("correction_weights",
               [](const cvector& gains) { return correction_for(gains, gains.size()).weights; });

    block_class<calibration_corrector>(module, "calibration_corrector")
        .def(py::init([](value antennas, value gains) {
            return calibration_corrector::make(to_integer("antennas", antennas),
                                               to_complexes("calibration", gains));
        }))
        .SETTER(calibration_corrector, calibration, to_complexes);

    // It returns what went wrong, if anything: a Python exception would put its trace in the log.
    using listener = std::function<std::string(cvector, Index, double, bool,
                                               std::vector<std::string>, rvector, double)>;
    block_class<calibrator>(module, "calibrator")
        .def(py::init([](value array, value azimuth, value soundings, value applied,
                         const listener& tell, value elevation) {
            return calibrator::make(
                to_array(array), to_real("azimuth", azimuth), to_integer("soundings", soundings),
                to_complexes("applied", applied),
                [tell](const calibration_result& found) {
                    const std::string error =
                        tell(found.gains, found.soundings, found.error_db, found.usable,
                             found.warnings, found.skew, found.reflection_db);
                    if (!error.empty())
                        throw std::runtime_error(error);
                },
                to_real("elevation", elevation));
        }))
        .def("measure", &calibrator::measure);

    block_class<calibration_monitor>(module, "calibration_monitor")
        .def(py::init([](value antennas, value interval) {
                 return calibration_monitor::make(to_integer("antennas", antennas),
                                                  to_integer("interval", interval));
             }),
             "antennas"_a, "interval"_a = 100)
        .def("fits", &calibration_monitor::fits)
        .def("misfit", &calibration_monitor::misfit);
}

} // namespace gr::optipilot::bindings
