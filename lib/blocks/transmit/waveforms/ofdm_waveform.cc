// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_waveform.h"

#include "air/ofdm/ofdm_shaper.h"
#include "carrier_waveform.h"
#include "core/design/band_design.h"

namespace gr::optipilot
{
namespace
{

air::ofdm_layout checked_layout(Index antennas, const transmitter_settings& settings)
{
    const Index length = settings.timing.frame_length, longest = air::longest_frame(antennas);
    const Index checks = settings.check_symbols;
    const band& ofdm = *settings.ofdm;
    air::check_air_band(ofdm);
    const Index size = ofdm.subcarriers();
    if (checks % air::check_step != 0 || checks > air::check_limit)
        refuse("check_symbols is ", checks, "; with a band, expected a multiple of ",
               air::check_step, " up to ", air::check_limit);
    if (length < size || length % size != 0 || length > longest)
        refuse("frame_length is ", length, "; with a band, expected a multiple of its ", size,
               " subcarriers, up to ", longest);
    const air::ofdm_layout layout(ofdm, length / size, settings.users);
    const Index pilots = sounding_elements(settings.pilot_budget.value_or(0));
    const Index symbols = std::max(
        layout.reference_symbols() + layout.pilot_symbols(pilots, checks) + 1,
        // A calibration's sounding is on one carrier, and takes the place of the OFDM symbols.
        (air::samples_per_symbol * (antennas + checks) - 1) / layout.symbol_length() + 1);
    if (layout.symbols() < symbols)
        refuse("frame_length is ", length, ", which is ", layout.symbols(),
               " OFDM symbols; the references, ", pilots, " pilots",
               checks > 0 ? ", the check symbols" : "", " and some data need ", symbols,
               ", or a frame_length of ", symbols * size);
    return layout;
}

class ofdm_waveform final : public waveform
{
public:
    ofdm_waveform(block_base& block, peak_limiter& limiter, const transmitter_settings& settings)
        : d_limiter(limiter), d_checks(settings.check_symbols),
          d_shaper(checked_layout(limiter.antennas(), settings), limiter.antennas()),
          d_carrier(block, limiter, settings, layout().air_length())
    {
    }

    frame_sizes sizes() const override
    {
        return {layout().places(), layout().air_length(),
                std::min(air::pilot_length_limit - d_checks, layout().most_pilots(d_checks)),
                layout().air_length() - d_checks};
    }

    Index places_with(Index pilots, Index checks) const override
    {
        const auto groups = static_cast<Index>(later_groups(pilots, checks).size());
        return layout().places() - groups * layout().later_places();
    }

    bool has_data_with(const formats::design& design) const override { return !design.measures; }
    bool is_reported_within_frame(const formats::design& design, Index pilots) const override
    {
        return !design.measures || d_carrier.is_reported_within_frame(design, pilots);
    }
    Index sample_of(Index) const override { return 0; }

    void set_correction(const Eigen::VectorXcf& weights, const rvector& skew) override
    {
        d_carrier.set_correction(weights, skew);
        d_shaper.set_correction(weights, skew);
    }

    check_symbols make_checks(const outgoing_frame& frame, Index user,
                              std::mt19937_64& random) const override
    {
        if (frame.design.measures)
            return d_carrier.make_checks(frame, user, random);
        const std::vector<Index> places = pilot_places(frame);
        const auto channel_at = [&](Index check) {
            return frame.beams.channel(user, places[frame.design.length + check] %
                                                 layout().ofdm().occupied());
        };
        return make_band_checks(channel_at, d_checks, random);
    }

    /// Pilots and data share their symbols, and so their backoff.
    pmt::pmt_t add_frame(outgoing_frame frame, const pmt::pmt_t& sent) override
    {
        if (frame.design.measures)
            return d_carrier.add_frame(frame, sent);
        frame.fields.users = layout().users();
        frame.fields.band_mark = layout().band_mark();
        frame.fields.checks = frame.checks.cols();
        Eigen::MatrixXcf pilots(d_limiter.antennas(), frame.fields.pilot_length);
        pilots << Eigen::MatrixXcf::Map(frame.design.samples, pilots.rows(), frame.design.length),
            frame.checks;
        const double peak = d_shaper.add_frame(
            pilots, pilot_places(frame), later_groups(frame.design.length, frame.fields.checks),
            frame.beams.weights(), frame.data);
        d_shaper.set_factor(d_limiter.ofdm_factor(peak, frame.fields));
        d_carrier.add_lead(frame, air::lead_gap);
        return sent ? pmt::dict_add(sent, formats::name::ofdm, pmt::PMT_T) : sent;
    }

    void add_silence(Index symbols) override { d_carrier.add_silence(symbols); }
    Index pending() const override { return d_carrier.pending() + d_shaper.pending(); }

    Index write(Index room, sample_ports out, Index offset) override
    {
        if (d_carrier.pending() > 0)
            return d_carrier.write(room, out, offset);
        const Index count = std::min(room, pending());
        if (out.streams)
            d_shaper.write_apart(count, out.ports, offset);
        else
            d_shaper.write(count, out.ports[0] + offset * d_limiter.antennas());
        return count;
    }

private:
    const air::ofdm_layout& layout() const { return d_shaper.layout(); }

    std::vector<Index> later_groups(Index pilots, Index checks) const
    {
        return layout().later_groups(layout().head(pilots, checks));
    }

    std::vector<Index> pilot_places(const outgoing_frame& frame) const
    {
        const Index pilots = frame.design.length;
        return layout().pilot_places(pilots, frame.fields.pilot_length - pilots,
                                     frame.fields.frame);
    }

    peak_limiter& d_limiter;
    const Index d_checks;
    air::ofdm_shaper d_shaper;
    carrier_waveform d_carrier;
};

} // namespace

std::unique_ptr<waveform> make_ofdm_waveform(block_base& block, peak_limiter& limiter,
                                             const transmitter_settings& settings)
{
    return std::make_unique<ofdm_waveform>(block, limiter, settings);
}

} // namespace gr::optipilot
