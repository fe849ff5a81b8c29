// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include "air/frame/pulse.h"
#include "blocks/experiment/experiment.h"
#include "blocks/receive/terminal.h"
#include "blocks/transmit/ofdm_symbols.h"
#include "blocks/transmit/transmitter.h"
#include "core/precoding/precoding.h"

#include <gnuradio/optipilot/air_framer.h>
#include <gnuradio/optipilot/feedback_codec.h>
#include <gnuradio/optipilot/synchronizer.h>

namespace gr::optipilot::bindings
{

namespace
{

band to_required_band(value given)
{
    if (given.is_none())
        throw py::value_error("band is None; expected a Band");
    return *to_band(given);
}

void bind_ofdm(py::module_& module)
{
    block_class<ofdm_modulator>(module, "ofdm_modulator")
        .def(py::init([](value ofdm, value antennas) {
                 return ofdm_modulator::make(to_required_band(ofdm),
                                             to_integer("antennas", antennas));
             }),
             "band"_a, "antennas"_a);

    block_class<ofdm_demodulator>(module, "ofdm_demodulator")
        .def(py::init([](value ofdm) { return ofdm_demodulator::make(to_required_band(ofdm)); }),
             "band"_a);
}

void bind_station_transmitter(py::module_& module)
{
    module.attr("LEAD_LENGTH") = air::lead_length;
    module.attr("SAMPLES_PER_SYMBOL") = air::samples_per_symbol;
    module.def("pulse", [] { return air::pulse(); });
    module.attr("USUAL_REFERENCES") = usual_references;
    module.def("symbol_peak_for", [](value full_scale) {
        return air::symbol_peak_for(to_real("full_scale", full_scale));
    });

    block_class<transmitter>(module, "transmitter")
        .def(py::init([](value antennas, value given, value gains, value skew,
                         const gr::basic_block_sptr& follower) {
                 transmitter_settings settings;
                 for_each_station_setting(settings, settings_reader(given));
                 return transmitter::make(to_integer("antennas", antennas), settings,
                                          to_complexes("calibration", gains),
                                          to_reals("skew", skew), follower);
             }),
             "antennas"_a, "settings"_a, "calibration"_a, "skew"_a, "follower"_a)
        .def("_set_timeout", &transmitter::set_timeout, "timeout_s"_a)
        .def("places", &transmitter::places)
        .def("frame_samples", &transmitter::frame_samples)
        .def("gain", &transmitter::gain)
        .def("set_calibration", [](transmitter& self, value gains, value skew) {
            self.set_calibration(to_complexes("calibration", gains), to_reals("skew", skew));
        });
}

} // namespace

void bind_air(py::module_& module)
{
    bind_ofdm(module);
    bind_station_transmitter(module);

    block_class<air_framer>(module, "air_framer")
        .def(py::init([](value antennas, value peak, value headroom_db) {
                 return air_framer::make(to_integer("antennas", antennas), to_real("peak", peak),
                                         to_real("headroom_db", headroom_db));
             }),
             "antennas"_a, "peak"_a = 1.0, "headroom_db"_a = 10.0)
        .def("gain", &air_framer::gain);

    block_class<synchronizer>(module, "synchronizer")
        .def(py::init([](value filters) {
                 return synchronizer::make(to_flag("matched_filter", filters));
             }),
             "matched_filter"_a = false)
        .def("frequency_offset", &synchronizer::frequency_offset)
        .def("clock_offset_ppm", &synchronizer::clock_offset_ppm)
        .def("preamble_snr_db", &synchronizer::preamble_snr_db)
        .def("condition", [](const synchronizer& self) {
            const link_condition now = self.condition();
            return py::dict("swapped"_a = now.swapped, "dc"_a = now.dc, "image"_a = now.image,
                            "tones"_a = now.tones, "echoes"_a = now.echoes,
                            "phase_wander"_a = now.phase_wander);
        });

    module.def("terminal", [](value user, value ofdm) {
        return make_terminal(to_integer("user", user), to_band(ofdm));
    });

    block_class<feedback_encoder>(module, "feedback_encoder")
        .def(py::init([](value bits) { return feedback_encoder::make(to_integer("bits", bits)); }),
             "bits"_a = 32)
        .SETTER(feedback_encoder, bits, to_integer);

    block_class<feedback_decoder>(module, "feedback_decoder")
        .def(py::init([](value check_symbols) {
                 return feedback_decoder::make(to_integer("check_symbols", check_symbols));
             }),
             "check_symbols"_a = 0);

    block_class<station_part>(module, "station_part");
    module.def("packet_sender", [](value modulation, value users) {
        return make_packet_sender(to_word("modulation", modulation), to_integer("users", users));
    });
    module.def("packet_receiver",
               [](value user) { return make_packet_receiver(to_integer("user", user)); });
    module.def("scorer", &make_scorer);
}

} // namespace gr::optipilot::bindings
