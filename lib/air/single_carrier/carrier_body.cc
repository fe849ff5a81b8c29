// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_body.h"

#include "air/synchronisation/impulse_blanker.h"
#include "air/synchronisation/spectral_line.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot::air
{

namespace
{

class carrier_body final : public frame_body
{
public:
    using frame_body::frame_body;

    Index length() const override { return d_lead.fields.frame_length; }
    double position_of(Index symbol) const override { return d_clock.at(lead_length + symbol); }
    std::optional<double> phase_wander(std::optional<double> measured) const override
    {
        return measured;
    }

    Index symbols_before(std::int64_t index, const sampler& filter) const override
    {
        const double room = static_cast<double>(index - filter.reach()) - position_of(0);
        const Index count = static_cast<Index>(std::ceil(room / d_clock.period)) - lookahead();
        const Index pilots = d_lead.fields.pilot_length;
        // Data waits for the neighbours that tell an impulse.
        return count <= pilots || count >= length()
                   ? count
                   : std::max(pilots, count - pulse_neighbours / samples_per_symbol - 1);
    }

    std::int64_t oldest_for(Index symbol, const sampler& filter) const override
    {
        // Until its pilots are judged, the lead is needed too.
        const Index oldest = symbol == 0 ? -lead_length : symbol - history();
        return static_cast<std::int64_t>(position_of(oldest)) - filter.reach() - 1;
    }

    void read(sample_window& samples, sampler& filter, Index first, Index count,
              sample* out) override
    {
        const Index pilots = std::clamp<Index>(d_lead.fields.pilot_length - first, 0, count);
        if (pilots > 0) {
            read_symbols(samples, filter, first, pilots, out);
            Eigen::ArrayXcf::Map(out, pilots) *= static_cast<float>(d_lead.fields.backoff_factor());
        }
        if (pilots < count) {
            blank_data(samples, filter, first + count);
            read_symbols(samples, filter, first + pilots, count - pilots, out + pilots);
        }
    }

    double pilot_noise(sample_window& samples, sampler& filter) override
    {
        double noise =
            std::max({d_lead.noise_variance, d_lead.final_noise, burst_on_pilots(samples, filter)});
        if (d_lead.equalizer)
            noise = noise * d_lead.equalizer->noise_gain() +
                    d_lead.power * d_lead.equalizer->leftover();
        return noise * square(d_lead.fields.backoff_factor());
    }

private:
    Index history() const { return d_lead.equalizer ? d_lead.equalizer->history() : 0; }
    Index lookahead() const { return d_lead.equalizer ? d_lead.equalizer->lookahead() : 0; }

    void read_symbols(const sample_window& samples, sampler& filter, Index first, Index count,
                      sample* out) const
    {
        const Index from = lead_length + first - history(), wider = history() + count + lookahead();
        Eigen::ArrayXcf echoing(d_lead.equalizer ? wider : 0);
        auto seen = Eigen::ArrayXcf::Map(d_lead.equalizer ? echoing.data() : out, wider);
        filter.load(samples, d_lead.faults.front, d_clock, from, wider);
        filter.read(seen.data());
        remove_tones(from, seen);
        if (d_lead.equalizer)
            d_lead.equalizer->apply(seen.data(), count, out);
        derotate((d_frequency - d_lead.faults.front.frequency) * d_clock.period, first, count, out);
    }

    /// In the samples that the data before this symbol is made from. A pilot may stand out by
    /// itself, so burst_on_pilots() judges those.
    void blank_data(sample_window& samples, const sampler& filter, Index end)
    {
        const auto sample_of = [&](Index symbol) {
            return static_cast<std::int64_t>(position_of(symbol));
        };
        const std::int64_t start = sample_of(d_lead.fields.pilot_length),
                           last = sample_of(length());
        const std::int64_t from = d_blanked.value_or(start);
        d_blanked = std::clamp(sample_of(end - 1 + lookahead()) + filter.reach(), from, last);
        const std::int64_t oldest = std::max(from - pulse_neighbours, start);
        auto held = samples.held(oldest, std::min(*d_blanked + pulse_neighbours, last));
        const Index first = std::min<Index>(from - oldest, held.size());
        blank_impulses(held, first, std::min<Index>(*d_blanked - from, held.size() - first),
                       d_lead.power / samples_per_symbol + d_lead.noise_variance, pulse_neighbours);
    }

    /// \param first counted from the lead's start
    void remove_tones(Index first, Eigen::Ref<Eigen::ArrayXcf> values) const
    {
        for (const tone& each : d_lead.faults.tones) {
            const double frequency =
                tone::among_symbols(each.frequency.mean(), d_lead.faults.front, d_clock.period);
            const Eigen::ArrayXcf line = wave(frequency, first - lead_length / 2, values.size());
            for (Index t = 0; t < values.size(); ++t)
                values[t] -= each.amplitude * line[t];
        }
    }

    /// A short burst leaves the lead clean, but it is wider than our band. Returns its variance, or
    /// 0.
    double burst_on_pilots(const sample_window& samples, sampler& filter) const
    {
        // It must stand out of what the header had there, and of what our own pulse leaks.
        constexpr Index before = 64, most_pilots = 4096;
        constexpr double least_rise = 12.0, leak = 1e-3;
        const Index pilots = std::min(d_lead.fields.pilot_length, most_pilots);
        if (!filter.filters() || pilots == 0)
            return 0.0;
        Eigen::ArrayXcf beyond(2 * before + pilots);
        filter.load(samples, d_lead.faults.front, d_clock, lead_length - 2 * before, beyond.size());
        filter.read(beyond.data(), sampler::response::out_of_band);
        const Eigen::ArrayXd powers = beyond.cast<complex>().abs2();
        const double usual = powers.head(before).mean(), now = powers.tail(pilots).mean();
        return now > least_rise * usual && now > leak * d_lead.power ? now : 0.0;
    }

    std::optional<std::int64_t> d_blanked; // the sample up to which
};

} // namespace

std::unique_ptr<frame_body> make_carrier_body(const lead_fit& lead, double period, double frequency)
{
    return lead.fields.is_ofdm() ? nullptr
                                 : std::make_unique<carrier_body>(lead, period, frequency);
}

} // namespace gr::optipilot::air
