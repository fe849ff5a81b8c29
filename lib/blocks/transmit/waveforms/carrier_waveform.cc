// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_waveform.h"

#include "air/synchronisation/echo_equalizer.h"
#include "air/synchronisation/sampling.h"
#include "blocks/messages/shifter_formats.h"
#include "blocks/messages/values.h"
#include "core/precoding/precoding.h"

namespace gr::optipilot
{

namespace name = formats::name;

carrier_waveform::carrier_waveform(block_base& block, peak_limiter& limiter,
                                   const transmitter_settings& settings, Index length)
    : d_block(block), d_limiter(limiter), d_length(length), d_checks(settings.check_symbols),
      d_switch(settings.shifters
                   ? std::optional(air::beam_switch({*settings.shifters, limiter.antennas()}))
                   : std::nullopt),
      d_width(d_switch ? d_switch->network().chains() : limiter.antennas()), d_shaper(d_width)
{
}

waveform::frame_sizes carrier_waveform::sizes() const
{
    const Index pilots =
        std::min(air::pilot_length_limit, d_length - usual_references - 1) - d_checks;
    return {d_length, d_length, pilots, pilots};
}

/// A pilot passes the pulse, the matched filter, the interpolator and perhaps an equaliser.
bool carrier_waveform::is_reported_within_frame(const formats::design&, Index pilots) const
{
    constexpr Index filters = air::pulse_length + air::interpolator_reach + 3; // samples
    return d_length - pilots >=
           filters / air::samples_per_symbol + air::echo_equalizer::most_before;
}

void carrier_waveform::set_correction(const Eigen::VectorXcf& weights, const rvector& skew)
{
    d_correction = weights;
    d_deskew.reset();
    if (!skew.isZero(0.0))
        d_deskew.emplace(skew);
}

/// They are as loud as they can be without a backoff.
check_symbols carrier_waveform::make_checks(const outgoing_frame& frame, Index user,
                                            std::mt19937_64& random) const
{
    const rvector limits = 0.999 * d_limiter.peak() / d_limiter.gain() /
                           d_correction.array().abs().cast<double>().max(1e-6);
    return make_check_symbols(frame.beams.channel(user), d_checks, limits, random);
}

pmt::pmt_t carrier_waveform::add_frame(outgoing_frame frame, const pmt::pmt_t& sent)
{
    const Index antennas = d_limiter.antennas(), pilots = frame.design.length;
    const Eigen::MatrixXcf& lead_beams =
        d_switch ? d_switch->take_lead(frame.lead_beams) : frame.lead_beams;
    d_pilots.resize(antennas, frame.fields.pilot_length);
    d_pilots.leftCols(pilots).noalias() =
        d_correction.asDiagonal() *
        Eigen::MatrixXcf::Map(frame.design.samples, antennas, pilots).conjugate();
    d_pilots.rightCols(frame.checks.cols()).noalias() =
        d_correction.asDiagonal() * frame.checks.conjugate();
    if (d_switch)
        d_pilots = d_switch->take_pilots(d_pilots);
    const float pilot_gain = d_limiter.pilot_factor(peak_of(d_pilots), frame.fields);
    peak_limiter::scale(d_pilots, pilot_gain);

    float factor = 0.0f;
    if (!frame.fields.idle) {
        if (d_switch)
            d_beams = d_switch->take_data(
                frame.beams.weights(d_switch->network(), d_correction.cast<complex>()));
        else
            d_beams.noalias() = d_correction.asDiagonal() * frame.beams.weights();
        const double harmless = d_limiter.peak() / d_limiter.gain();
        factor =
            d_limiter.data_factor(peak_after_weights(d_beams, frame.data, harmless), frame.fields);
        d_beams *= factor;
    }
    if (factor == 0.0f)
        d_beams.resize(d_width, 0);
    const air::lead_symbols lead = d_codec.lead(frame.fields);
    d_shaper.add_frame(lead, lead_beams, d_pilots, d_beams, frame.data, d_length);
    d_lead_only = false;
    if (!d_switch)
        return sent;
    announce_phases(frame);
    return sent && pilot_gain > 0.0f ? with_heard_pilots(sent, frame, lead, pilot_gain) : sent;
}

void carrier_waveform::add_lead(const outgoing_frame& frame, Index silence)
{
    const Eigen::MatrixXcf none(d_width, 0);
    d_shaper.add_frame(d_codec.lead(frame.fields), frame.lead_beams, none, none, none.topRows(0),
                       silence);
    d_lead_only = true;
}

/// Behind phase shifters, what the user hears of the pilots depends on their neighbours too.
pmt::pmt_t carrier_waveform::with_heard_pilots(const pmt::pmt_t& sent, const outgoing_frame& frame,
                                               const air::lead_symbols& lead, float gain) const
{
    static_assert(usual_references == air::segment_length);
    const Eigen::MatrixXcf data = d_beams * frame.beams.references().topRows(d_beams.cols());
    const cmatrix heard = (gain * d_correction).cast<complex>().cwiseInverse().asDiagonal() *
                          d_switch->heard_pilots(lead, d_pilots, data);
    return formats::with(sent, {{name::pilots, formats::write_samples(heard.conjugate())}});
}

void carrier_waveform::announce_phases(const outgoing_frame& frame)
{
    for (const auto& [sample, steps] : d_switch->changes())
        d_block.add_item_tag(0, frame.offset + sample, name::phases, formats::write_phases(steps));
    if (d_block.is_heard(name::phases))
        d_block.publish(name::phases,
                        formats::write_phases(frame.fields.frame, frame.offset, d_switch->changes(),
                                              d_switch->network().shifters().bits));
}

Index carrier_waveform::write(Index room, sample_ports out, Index offset)
{
    const Index count = std::min(room, pending());
    const bool deskews = d_deskew && !d_lead_only;
    if (out.streams && deskews)
        d_deskew->write_apart(d_shaper, count, out.ports, offset);
    else if (out.streams)
        d_shaper.write_apart(count, out.ports, offset);
    else if (deskews)
        d_deskew->write(d_shaper, count, out.ports[0] + offset * d_width);
    else
        d_shaper.write(count, out.ports[0] + offset * d_width);
    return count;
}

} // namespace gr::optipilot
