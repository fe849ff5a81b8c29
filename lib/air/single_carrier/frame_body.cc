// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_body.h"

#include "air/lead/spectral_line.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot::air
{

frame_body::frame_body(lead_fit lead, double period, double frequency)
    : d_lead(std::move(lead)), d_clock{d_lead.clock.start, period}, d_frequency(frequency)
{
}

Index frame_body::symbols_before(std::int64_t index, const sampler& filter) const
{
    const double room = static_cast<double>(index - filter.reach()) - position_of(0);
    return static_cast<Index>(std::ceil(room / d_clock.period)) - lookahead();
}

std::int64_t frame_body::oldest_for(Index symbol, const sampler& filter) const
{
    // Until its pilots are judged, the lead is needed too.
    const Index oldest = symbol == 0 ? -lead_length : symbol - history();
    return static_cast<std::int64_t>(position_of(oldest)) - filter.reach() - 1;
}

/// \param first counted from the lead's start
void frame_body::remove_tones(Index first, Eigen::Ref<Eigen::ArrayXcf> values) const
{
    for (const tone& each : d_lead.faults.tones) {
        const double frequency =
            tone::among_symbols(each.frequency.mean(), d_lead.faults.front, d_clock.period);
        const Eigen::ArrayXcf line = wave(frequency, first - lead_length / 2, values.size());
        for (Index t = 0; t < values.size(); ++t)
            values[t] -= each.amplitude * line[t];
    }
}

void frame_body::read(const sample_window& samples, sampler& filter, Index first, Index count,
                      sample* out)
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
    Eigen::ArrayXcf::Map(out, std::clamp<Index>(d_lead.fields.pilot_length - first, 0, count)) *=
        static_cast<float>(d_lead.fields.backoff_factor());
}

/// A short burst leaves the lead clean, but it is wider than our band. Returns its variance, or 0.
double frame_body::burst_on_pilots(const sample_window& samples, sampler& filter) const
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

double frame_body::pilot_noise(const sample_window& samples, sampler& filter)
{
    double noise =
        std::max({d_lead.noise_variance, d_lead.final_noise, burst_on_pilots(samples, filter)});
    if (d_lead.equalizer)
        noise =
            noise * d_lead.equalizer->noise_gain() + d_lead.power * d_lead.equalizer->leftover();
    return noise * square(d_lead.fields.backoff_factor());
}

} // namespace gr::optipilot::air
