// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

#include "blocks/receive/terminal.h"

#include <gnuradio/optipilot/equalizer.h>
#include <gnuradio/optipilot/feedback_codec.h>
#include <gnuradio/optipilot/pilot_extractor.h>
#include <gnuradio/optipilot/spectrum_probe.h>

namespace gr::optipilot::bindings
{

namespace
{

synchronizer::sptr terminal_for(Index user, const std::optional<band>& ofdm, bool packets,
                                double first_frame_at, Index frame_samples)
{
    const frame_times due{first_frame_at, frame_samples};
    return make_terminal(user, ofdm, packets,
                         frame_samples > 0 ? std::optional(due) : std::nullopt);
}

} // namespace

void bind_receive(py::module_& module)
{
    block_class<synchronizer>(module, "synchronizer")
        .init(&synchronizer::make, "matched_filter"_a = false)
        .def("frequency_offset", &synchronizer::frequency_offset)
        .def("clock_offset_ppm", &synchronizer::clock_offset_ppm)
        .def("preamble_snr_db", &synchronizer::preamble_snr_db)
        .def("condition", [](const synchronizer& self) {
            const link_condition now = self.condition();
            return py::dict("swapped"_a = now.swapped, "dc"_a = now.dc, "image"_a = now.image,
                            "tones"_a = now.tones, "echoes"_a = now.echoes,
                            "phase_wander"_a = now.phase_wander);
        });

    block_class<pilot_extractor>(module, "pilot_extractor")
        .init(&pilot_extractor::make, "user"_a = 0);
    block_class<equalizer>(module, "equalizer")
        .init(&equalizer::make, "references"_a = 16, "user"_a = 0);
    block_class<feedback_encoder>(module, "feedback_encoder")
        .init(&feedback_encoder::make, "bits"_a = 32)
        .def_checked("set_bits", &feedback_encoder::set_bits, "bits"_a);
    block_class<feedback_decoder>(module, "feedback_decoder")
        .init(&feedback_decoder::make, "check_symbols"_a = 0);
    block_class<spectrum_probe>(module, "spectrum_probe")
        .init(&spectrum_probe::make, "array"_a, "points"_a = 1024, "angle"_a = "azimuth");

    // What a user_terminal is made of.
    def_checked(module, "terminal", &terminal_for, "user"_a, "band"_a, "packets"_a,
                "first_frame_at"_a, "frame_samples"_a);
    def_checked(module, "packet_receiver", &make_packet_receiver, "user"_a);
}

} // namespace gr::optipilot::bindings
