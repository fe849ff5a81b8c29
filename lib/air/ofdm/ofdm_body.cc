// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_body.h"

#include "air/synchronisation/spectral_line.h"
#include "comb_smoother.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "symbol_transform.h"

namespace gr::optipilot::air
{
namespace
{

/// A frame's share in the usual noise, and the rise from which it counts alone.
constexpr double noise_rate = 0.25, noise_rise = 2.0;
/// What is kept of the image's sums from frame to frame.
constexpr double image_memory = 0.97;
constexpr double least_image = 3e-5; // of the signal's power: chance gives a tenth of this
/// A tone that the matched filter passes with less gain than this is not measured well enough.
constexpr double least_tone_gain = 0.4;
/// The prefixes correct the frequency only beyond so many of their own standard deviations.
constexpr double least_turn_deviations = 4.0;

/// In rad² an element. Multipath blurs a lead's frequency, so OFDM data always follows its phase.
constexpr double least_ofdm_wander = 3e-6;

/// What lasts from frame to frame.
struct demodulator {
    demodulator(const band& its_band, Index its_user)
        : ofdm(its_band), user(its_user),
          transform(ofdm, 1, symbol_transform::direction::demodulate)
    {
    }

    /// Returns whether this user can read such a frame.
    bool prepare(const header& fields)
    {
        if (!layout || layout->air_length() != fields.frame_length ||
            layout->users() != fields.users) {
            layout = ofdm_layout::of(ofdm, fields.frame_length, fields.users);
            smoother.reset();
        }
        if (!layout || layout->band_mark() != fields.band_mark || user >= fields.users ||
            fields.pilot_length - fields.checks > layout->most_pilots(fields.checks))
            return false;
        if (!smoother)
            smoother.emplace(*layout, user);
        return true;
    }

    const band ofdm;
    const Index user;
    symbol_transform transform;
    std::optional<ofdm_layout> layout;
    std::optional<comb_smoother> smoother;
    double noise = 0.0;
    // Σx² and Σ|x|² over recent symbols. OFDM is circular, so the former is the I/Q image's.
    complex squares = 0.0;
    double energy = 0.0;
};

double pulse_gain(double frequency)
{
    const auto times =
        Eigen::ArrayXd::LinSpaced(pulse_length, -(pulse_length / 2), pulse_length / 2);
    return (pulse().array() * (2.0 * pi * frequency * times).cos()).sum();
}

class ofdm_body final : public frame_body
{
public:
    ofdm_body(lead_fit lead, double period, double frequency, demodulator& shared)
        : frame_body(std::move(lead), period, frequency), d_shared(shared),
          d_layout(*shared.layout), d_occupied(shared.ofdm.occupied()),
          d_references(d_layout.reference_symbols()), d_margin(shared.ofdm.cyclic_prefix() / 3),
          d_pilots(d_lead.fields.pilot_length - d_lead.fields.checks),
          d_head(d_references + d_layout.pilot_symbols(d_pilots, d_lead.fields.checks))
    {
        if (shared.energy > 0.0) { // which multipath does not blur, as it does the lead's measure
            const complex image = 0.5 * shared.squares / shared.energy;
            d_lead.faults.front.image = std::norm(image) > least_image ? image : 0.0;
        }
        shared.squares *= image_memory;
        shared.energy *= image_memory;
    }

    Index length() const override { return d_layout.places(); }
    std::optional<double> phase_wander(std::optional<double> measured) const override
    {
        return std::max(measured.value_or(0.0), least_ofdm_wander);
    }
    double position_of(Index) const override { return static_cast<double>(window_of(d_next)); }

    Index symbols_before(std::int64_t index, const sampler&) const override
    {
        Index whole = d_next;
        while (whole < d_layout.symbols() &&
               window_of(whole) + d_shared.ofdm.subcarriers() <= index)
            ++whole;
        return whole < d_head ? -1 : (whole - d_references) * d_occupied;
    }

    std::int64_t oldest_for(Index, const sampler&) const override
    {
        return window_of(d_next) - d_shared.ofdm.cyclic_prefix();
    }

    void read(const sample_window& samples, sampler&, Index first, Index count,
              sample* out) override
    {
        read_head(samples);
        while (static_cast<Index>(d_values.size()) < first + count) {
            const Eigen::ArrayXcf data = next_symbol(samples) * d_equalizer;
            d_values.insert(d_values.end(), data.begin(), data.end());
        }
        std::copy_n(d_values.begin() + first, count, out);
    }

    double pilot_noise(const sample_window& samples, sampler&) override
    {
        read_head(samples);
        return d_shared.noise * square(d_lead.fields.backoff_factor());
    }

private:
    /// Where this symbol's prefix ends, for the strongest ray.
    double start_of(Index symbol) const
    {
        const Index after_lead = samples_per_symbol * lead_length + (pulse_length - 1) / 2;
        return d_lead.start + d_clock.period / samples_per_symbol *
                                  double(after_lead + symbol * d_layout.symbol_length() +
                                         d_shared.ofdm.cyclic_prefix());
    }

    /// A third of the prefix is left for rays that come earlier.
    std::int64_t window_of(Index symbol) const { return std::llround(start_of(symbol)) - d_margin; }

    /// The samples are never interpolated, which would bend the band's edges.
    void undo_faults(std::int64_t from, Eigen::ArrayXcf& values)
    {
        const front_end& front = d_lead.faults.front;
        values -= front.dc;
        if (front.swapped)
            values = values.conjugate();
        const sample mean = front.dc == sample() ? values.mean() : sample();
        if (const double energy = (values - mean).abs2().sum(); std::isfinite(energy)) {
            d_shared.squares += complex((values - mean).square().sum());
            d_shared.energy += energy;
        }
        if (front.image != 0.0)
            values -= sample(front.image) * values.conjugate();
        const Index first = from - static_cast<std::int64_t>(std::floor(d_lead.clock.start));
        const double middle = d_lead.clock.at(lead_length / 2) - std::floor(d_lead.clock.start);
        for (const tone& each : d_lead.faults.tones) {
            if (each.is_dc && front.dc != sample())
                continue;
            const double offset = std::remainder(each.frequency.mean() - front.frequency, 1.0);
            if (const double gain = pulse_gain(offset); gain > least_tone_gain)
                values -= each.amplitude *
                          sample(std::polar(1.0 / gain, -2.0 * pi * offset * middle)) *
                          wave(each.frequency.mean(), first, values.size());
        }
        derotate(d_frequency, first, values.size(), values.data());
    }

    /// With the cyclic prefix before the window.
    Eigen::ArrayXcf samples_of(const sample_window& samples, Index symbol)
    {
        const std::int64_t from = window_of(symbol) - d_shared.ofdm.cyclic_prefix();
        Eigen::ArrayXcf heard(d_layout.symbol_length());
        samples.copy(from, heard.size(), heard.data());
        undo_faults(from, heard);
        return heard;
    }

    /// Multipath biases the lead's frequency, by a good part of a subcarrier where they are
    /// thousands. The middle of each prefix comes again a transform later, whatever the paths.
    void refine_frequency(const sample_window& samples)
    {
        const Index size = d_shared.ofdm.subcarriers(), first = 2 * d_margin;
        const Index count = d_shared.ofdm.cyclic_prefix() - first;
        complex turn = 0.0;
        double energy = 0.0;
        for (Index symbol = 0; symbol < d_head; ++symbol) {
            const Eigen::ArrayXcf heard = samples_of(samples, symbol);
            const auto early = heard.segment(first, count),
                       late = heard.segment(first + size, count);
            turn += complex((early.conjugate() * late).sum());
            energy += 0.5 * (early.abs2().sum() + late.abs2().sum());
        }
        const double variance = (energy / std::abs(turn) - 1.0) / double(count * d_head);
        if (square(std::arg(turn)) > square(least_turn_deviations) * variance)
            d_frequency += std::arg(turn) / (2.0 * pi * double(size));
    }

    /// Its occupied subcarriers, with the strongest ray at a delay of exactly the margin.
    Eigen::ArrayXcf next_symbol(const sample_window& samples)
    {
        const band& ofdm = d_shared.ofdm;
        const Index symbol = d_next++, size = ofdm.subcarriers(), half = d_occupied / 2;
        const Eigen::ArrayXcf heard = samples_of(samples, symbol);
        Eigen::ArrayXcf spectrum(size), out(d_occupied);
        d_shared.transform.apply(heard.data(), spectrum.data());
        const double late = start_of(symbol) - double(window_of(symbol) + d_margin);
        derotate(-late / double(size), -(size / 2), size, spectrum.data());
        out << spectrum.segment(size / 2 - half, half), spectrum.segment(size / 2 + 1, half);
        return out * d_layout.scrambling(symbol).conjugate();
    }

    void read_references(const sample_window& samples)
    {
        double silence = 0.0, count = 0.0;
        while (d_next < d_references) {
            const bool is_own = d_next == d_layout.reference_symbol_of(d_shared.user);
            const Eigen::ArrayXcf heard = next_symbol(samples);
            if (is_own) {
                const Eigen::ArrayXcf gains = d_shared.smoother->gains(heard);
                d_equalizer =
                    gains.conjugate() / (gains.abs2() + 1e-4f * gains.abs2().mean() + 1e-37f);
            }
            for (Index k = 0; k < d_occupied; ++k) {
                if (d_layout.is_reference(k, std::nullopt)) {
                    silence += std::norm(complex(heard[k]));
                    ++count;
                }
            }
        }
        double& noise = d_shared.noise;
        const double now = std::isfinite(silence) ? silence / count : noise;
        noise = now > noise_rise * noise || noise > noise_rise * now
                    ? now
                    : noise + noise_rate * (now - noise);
    }

    void read_head(const sample_window& samples)
    {
        if (d_next > 0)
            return;
        refine_frequency(samples);
        read_references(samples);
        Eigen::ArrayXXcf grid(d_occupied, d_head - d_references);
        for (Index symbol = 0; symbol < grid.cols(); ++symbol)
            grid.col(symbol) = next_symbol(samples);
        const header& fields = d_lead.fields;
        std::vector<bool> is_pilot(grid.size());
        d_values.reserve(length());
        for (const Index place : d_layout.pilot_places(d_pilots, fields.checks, fields.frame)) {
            d_values.push_back(grid(place) * static_cast<float>(fields.backoff_factor()));
            is_pilot[place] = true;
        }
        for (Index place = 0; place < grid.size(); ++place)
            if (!is_pilot[place])
                d_values.push_back(grid(place) * d_equalizer[place % d_occupied]);
    }

    demodulator& d_shared;
    const ofdm_layout& d_layout;
    const Index d_occupied, d_references, d_margin, d_pilots;
    const Index d_head; // the symbols up to the last check
    Index d_next = 0;   // symbol to demodulate
    Eigen::ArrayXcf d_equalizer;
    std::vector<sample> d_values;
};

} // namespace

body_maker ofdm_bodies(const band& ofdm, Index user)
{
    check_air_band(ofdm);
    return [shared = std::make_shared<demodulator>(ofdm, user)](const lead_fit& lead, double period,
                                                                double frequency) {
        return lead.fields.is_ofdm() && shared->prepare(lead.fields)
                   ? std::make_unique<ofdm_body>(lead, period, frequency, *shared)
                   : nullptr;
    };
}

} // namespace gr::optipilot::air
