// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/optipilot/air_framer.h>
#include <gnuradio/optipilot/feedback_codec.h>
#include <gnuradio/optipilot/synchronizer.h>

namespace gr::optipilot::bindings
{

void bind_air(py::module_& module)
{
    block_class<air_framer>(module, "air_framer",
                            "Adds a preamble and a header to each frame, and scales it to a peak.")
        .def(py::init([](value antennas, value peak, value headroom_db) {
                 return air_framer::make(to_integer("antennas", antennas), to_real("peak", peak),
                                         to_real("headroom_db", headroom_db));
             }),
             "antennas"_a, "peak"_a = 1.0, "headroom_db"_a = 10.0)
        .def("gain", &air_framer::gain, "What pilots and data are multiplied by, without backoff.");

    block_class<synchronizer>(module, "synchronizer",
                              "The user's side: finds air frames in matched-filtered samples.")
        .def(py::init(&synchronizer::make))
        .def("frequency_offset", &synchronizer::frequency_offset, "In cycles a symbol.")
        .def("clock_offset_ppm", &synchronizer::clock_offset_ppm)
        .def("preamble_snr_db", &synchronizer::preamble_snr_db);

    block_class<feedback_encoder>(module, "feedback_encoder", "Feedback to checksummed bytes.")
        .def(py::init([](value bits) { return feedback_encoder::make(to_integer("bits", bits)); }),
             "bits"_a = 32)
        .SETTER(feedback_encoder, bits, to_integer);

    block_class<feedback_decoder>(module, "feedback_decoder", "Checksummed bytes to feedback.")
        .def(py::init(&feedback_decoder::make));
}

} // namespace gr::optipilot::bindings
