// SPDX-License-Identifier: GPL-3.0-or-later
#include "checked.h"

#include "air/frame/pulse.h"
#include "air/packets/packet_codec.h"
#include "blocks/learn/scorer.h"
#include "blocks/transmit/pacing/burst_schedule.h"
#include "blocks/transmit/peak_limiter.h"
#include "blocks/transmit/transmitter.h"
#include "blocks/transmit/waveforms/ofdm_symbols.h"
#include "core/calibration/gain_fit.h"
#include "core/precoding/precoding.h"

#include <gnuradio/optipilot/air_framer.h>
#include <gnuradio/optipilot/azimuth_tagger.h>
#include <gnuradio/optipilot/burst_tagger.h>
#include <gnuradio/optipilot/calibration_corrector.h>
#include <gnuradio/optipilot/pilot_designer.h>
#include <gnuradio/optipilot/pilot_inserter.h>
#include <gnuradio/optipilot/precoder.h>
#include <gnuradio/optipilot/subcarrier_mapper.h>

namespace gr::optipilot::bindings
{
namespace
{

transmitter::sptr make_transmitter(const antenna_array& array, value given, const cvector& gains,
                                   const rvector& skew, value follower)
{
    transmitter_settings settings;
    for_each_station_setting(settings, settings_reader(given));
    return transmitter::make(array, settings, gains, skew, follower.cast<gr::basic_block_sptr>());
}

} // namespace

void bind_transmit(py::module_& module)
{
    const py::none none;
    module.attr("DELAY_LIMIT") = frame_timing::delay_limit;
    block_class<azimuth_tagger>(module, "azimuth_tagger")
        .init(&azimuth_tagger::make, "vlen"_a, "azimuths"_a = none, "unit"_a = "radians",
              "reference"_a = "broadside", "interval"_a = 0, "elevations"_a = none)
        .def_checked("set_azimuths", &azimuth_tagger::set_azimuths, "azimuths"_a,
                     "elevations"_a = none);
    block_class<pilot_designer>(module, "pilot_designer")
        .init(&pilot_designer::make, "array"_a, "strategy"_a = "robust", "azimuths"_a = none,
              "symbol_energy"_a = 1.0, "vlen"_a = none, "band"_a = none, "elevations"_a = none,
              SHIFTER_ARGUMENTS)
        .def_checked("set_strategy", &pilot_designer::set_strategy, "strategy"_a)
        .def_checked("set_azimuths", &pilot_designer::set_azimuths, "azimuths"_a,
                     "elevations"_a = none)
        .def_checked("set_symbol_energy", &pilot_designer::set_symbol_energy, "symbol_energy"_a);
    block_class<precoder>(module, "precoder")
        .init(&precoder::make, "antennas"_a, TIMING_ARGUMENTS, "references"_a = 16, "users"_a = 1,
              SHIFTER_ARGUMENTS, "band"_a = none);
    block_class<pilot_inserter>(module, "pilot_inserter")
        .init(&pilot_inserter::make, "antennas"_a, TIMING_ARGUMENTS, "frames"_a = 0);
    block_class<subcarrier_mapper>(module, "subcarrier_mapper")
        .init(&subcarrier_mapper::make, "band"_a, "vlen"_a = 1, "direction"_a = "map");
    block_class<ofdm_modulator>(module, "ofdm_modulator")
        .init(&ofdm_modulator::make, "band"_a, "antennas"_a);
    block_class<ofdm_demodulator>(module, "ofdm_demodulator")
        .init(&ofdm_demodulator::make, "band"_a);
    block_class<calibration_corrector>(module, "calibration_corrector")
        .init(&calibration_corrector::make, "antennas"_a, "calibration"_a)
        .def_checked("set_calibration", &calibration_corrector::set_calibration, "calibration"_a);
    module.def("correction_weights",
               [](const cvector& gains) { return correction_for(gains, gains.size()).weights; });
    block_class<air_framer>(module, "air_framer")
        .init(&air_framer::make, "antennas"_a, "peak"_a = 1.0, "headroom_db"_a = 10.0)
        .def("gain", &air_framer::gain);
    block_class<burst_tagger>(module, "burst_tagger")
        .init(&burst_tagger::make, "antennas"_a, "sample_rate"_a, "start_time_s"_a = 2.0,
              "pause_s"_a = 0.1, "streams"_a = false)
        .def_checked("pace", &burst_tagger::pace, "radio_time_s"_a, "lead_s"_a);
    py::class_<burst_schedule>(module, "BurstSchedule")
        .def("follow", &burst_schedule::follow, "sample_rate"_a, "timed"_a)
        .def("pace", &burst_schedule::pace, "now_s"_a, "lead_s"_a)
        .def("start_anew", &burst_schedule::start_anew)
        .def("is_streaming", &burst_schedule::is_streaming)
        .def("is_following", &burst_schedule::is_following)
        .def("lead_s", &burst_schedule::lead_s)
        .def("faults", &burst_schedule::faults);
    module.def(
        "schedule_of",
        [](gr::basic_block& block) -> burst_schedule& {
            auto* const source = dynamic_cast<burst_source*>(&block);
            if (!source)
                throw std::invalid_argument("cannot pace the block " + block.name() +
                                            "; expected a Base Station or a Burst Tagger");
            return source->schedule();
        },
        py::return_value_policy::reference_internal);

    // What a base_station is made of.
    module.attr("LEAD_LENGTH") = air::lead_length;
    module.attr("SAMPLES_PER_SYMBOL") = air::samples_per_symbol;
    module.attr("USUAL_REFERENCES") = usual_references;
    module.def("pulse", [] { return air::pulse(); });
    module.def("transmit_gain", &peak_limiter::gain_for);
    module.def("symbol_peak_for", &air::symbol_peak_for);
    block_class<transmitter>(module, "transmitter")
        .init(&make_transmitter, "array"_a, "settings"_a, "calibration"_a, "skew"_a, "follower"_a)
        .def_checked("set_calibration", &transmitter::set_calibration, "calibration"_a, "skew"_a)
        .def("_set_timeout", &transmitter::set_timeout, "timeout_s"_a)
        .def("_median_age", &transmitter::median_age)
        .def("places", &transmitter::places)
        .def("frame_samples", &transmitter::frame_samples)
        .def("gain", &transmitter::gain);
    block_class<station_part>(module, "station_part");
    module.attr("LONGEST_PDU") = air::longest_packet;
    py::list schemes;
    for (const air::coding_scheme& each : air::coding_schemes)
        schemes.append(each.name);
    module.attr("CODING_SCHEMES") = py::tuple(schemes);
    module.def("scorer", &make_scorer);
}

} // namespace gr::optipilot::bindings
