// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/optipilot/burst_tagger.h>
#include <gnuradio/optipilot/equalizer.h>
#include <gnuradio/optipilot/precoder.h>
#include <gnuradio/optipilot/uplink_azimuth_estimator.h>

namespace gr::optipilot::bindings
{

void bind_link(py::module_& module)
{
    block_class<precoder>(module, "precoder",
                          "Sends data symbols along the estimated channel, by maximum ratio.")
        .def(py::init([](value antennas, value frame_length, value timing, value delay,
                         value timeout_s, value references) {
                 return precoder::make(to_integer("antennas", antennas),
                                       to_timing(frame_length, timing, delay, timeout_s),
                                       to_integer("references", references));
             }),
             "antennas"_a, "frame_length"_a = 1024, "timing"_a = "free-running", "delay"_a = 1,
             "timeout_s"_a = 1.0, "references"_a = 16);

    block_class<burst_tagger>(module, "burst_tagger",
                              "Tags the array's stream as timed bursts for a UHD sink.")
        .def(py::init([](value antennas, value sample_rate, value start_time_s, value pause_s) {
                 return burst_tagger::make(
                     to_integer("antennas", antennas), to_real("sample_rate", sample_rate),
                     to_real("start_time_s", start_time_s), to_real("pause_s", pause_s));
             }),
             "antennas"_a, "sample_rate"_a, "start_time_s"_a = 2.0, "pause_s"_a = 0.1);

    block_class<equalizer>(module, "equalizer",
                           "The user's side: corrects the payload's gain and phase.")
        .def(py::init([](value references) {
                 return equalizer::make(to_integer("references", references));
             }),
             "references"_a = 16);

    block_class<uplink_azimuth_estimator>(module, "uplink_azimuth_estimator",
                                          "Finds the paths' azimuths in uplink snapshots.")
        .def(py::init([](value array, value carrier_ratio, value snapshots, value interval,
                         value max_paths, value dynamic_range_db) {
                 return uplink_azimuth_estimator::make(
                     to_array(array), to_real("carrier_ratio", carrier_ratio),
                     to_integer("snapshots", snapshots), to_integer("interval", interval),
                     to_integer("max_paths", max_paths),
                     to_real("dynamic_range_db", dynamic_range_db));
             }),
             "array"_a, "carrier_ratio"_a = 1.0, "snapshots"_a = 64, "interval"_a = 0,
             "max_paths"_a = 8, "dynamic_range_db"_a = 30.0);
}

} // namespace gr::optipilot::bindings
