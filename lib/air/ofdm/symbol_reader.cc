// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_reader.h"

#include "air/synchronisation/impulse_blanker.h"
#include "air/synchronisation/spectral_line.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot::air
{
namespace
{

/// What is kept of the image's sums from frame to frame.
constexpr double image_memory = 0.97;
constexpr double least_image = 3e-5; // of the signal's power: chance gives a tenth of this
/// A tone that the matched filter passes with less gain than this is not measured well enough.
constexpr double least_tone_gain = 0.4;
/// Tones are sought in the first frames, and then in one of so many.
constexpr Index first_tone_searches = 4, tone_search_interval = 32;
/// The prefixes correct the frequency only beyond so many of their own standard deviations.
constexpr double least_turn_deviations = 4.0;
/// What is kept of the prefix's mismatch from frame to frame. The window leaves its usual place
/// only for one that is better by so many standard deviations of that mean.
constexpr float mismatch_memory = 0.75f, least_window_deviations = 8.0f;

double pulse_gain(double frequency)
{
    const auto times =
        Eigen::ArrayXd::LinSpaced(pulse_length, -(pulse_length / 2), pulse_length / 2);
    return (pulse().array() * (2.0 * pi * frequency * times).cos()).sum();
}

} // namespace

symbol_reader::symbol_reader(const band& ofdm)
    : d_size(ofdm.subcarriers()), d_prefix(ofdm.cyclic_prefix()), d_usual_advance(d_prefix / 3),
      d_transform(ofdm, 1, symbol_transform::direction::demodulate),
      d_mismatch(Eigen::ArrayXf::Zero(d_prefix)), d_advance(d_usual_advance)
{
}

void symbol_reader::begin_frame(const lead_fit& lead, double period, double frequency)
{
    d_faults = lead.faults;
    d_lead_clock = lead.clock;
    d_start = lead.start;
    d_reported_delay = lead.fields.has_later_references ? 0 : d_usual_advance;
    d_period = period;
    d_frequency = frequency;
    if (d_energy > 0.0) { // which multipath does not blur, as it does the lead's measure
        const complex image = 0.5 * d_squares / d_energy;
        d_faults.front.image = std::norm(image) > least_image ? image : 0.0;
    }
    d_squares *= image_memory;
    d_energy *= image_memory;
}

/// Where this symbol's prefix ends, for the strongest ray.
double symbol_reader::start_of(Index symbol) const
{
    const Index after_lead = samples_per_symbol * lead_length + (pulse_length - 1) / 2;
    return d_start + d_period / samples_per_symbol *
                         double(after_lead + symbol * (d_size + d_prefix) + d_prefix);
}

void symbol_reader::undo_front_end(Eigen::ArrayXcf& values)
{
    const front_end& front = d_faults.front;
    if (front.dc != sample())
        values -= front.dc;
    blank_impulses(values, ofdm_neighbours);
    if (front.swapped)
        values = values.conjugate();
    const sample mean = front.dc == sample() ? values.mean() : sample();
    if (const double energy = (values - mean).matrix().squaredNorm(); std::isfinite(energy)) {
        d_squares += complex((values - mean).square().sum());
        d_energy += energy;
    }
    if (front.image != 0.0)
        values -= sample(front.image) * values.conjugate();
}

/// The lead measures its tones beside known symbols, and so far better. But it samples once a
/// symbol, and takes an outer tone for its alias.
/// \param first counted from the lead's start
void symbol_reader::remove_tones(Index first, Eigen::ArrayXcf& values, bool is_head)
{
    const bool searches = is_head && (++d_frames <= first_tone_searches || --d_until_search < 0);
    if (searches)
        d_until_search = tone_search_interval;
    const Eigen::ArrayXcf before = searches ? values : Eigen::ArrayXcf();
    const double middle = d_lead_clock.at(lead_length / 2) - std::floor(d_lead_clock.start);
    for (bool forgets = is_head;; forgets = false, values = before) {
        for (const tone& each : d_faults.tones) {
            const double frequency = each.frequency.mean();
            const double offset = std::remainder(frequency - d_faults.front.frequency, 1.0);
            if ((each.is_dc && d_faults.front.dc != sample()) || d_tones.explains(frequency))
                continue;
            if (const double gain = pulse_gain(offset); gain > least_tone_gain)
                values -= each.amplitude *
                          sample(std::polar(1.0 / gain, -2.0 * pi * offset * middle)) *
                          wave(frequency, first, values.size());
        }
        d_tones.cancel(values, forgets);
        if (!(searches && d_tones.search(values)))
            return;
    }
}

/// Multipath biases the lead's frequency, by a good part of a subcarrier where they are thousands.
/// The middle of each prefix comes again a transform later, whatever the paths.
double symbol_reader::frequency_error(const Eigen::ArrayXcf& head, Index symbols) const
{
    const Index count = d_prefix - 2 * d_usual_advance;
    complex turn = 0.0;
    double energy = 0.0;
    for (Index symbol = 0; symbol < symbols; ++symbol) {
        const Index first = first_of(symbol) - first_of(0) + d_usual_advance;
        const auto early = head.segment(first, count), late = head.segment(first + d_size, count);
        turn += complex((early.conjugate() * late).sum());
        energy += 0.5 * (early.abs2().sum() + late.abs2().sum());
    }
    const double variance = (energy / std::abs(turn) - 1.0) / double(count * symbols);
    return square(std::arg(turn)) > square(least_turn_deviations) * variance
               ? std::arg(turn) / (2.0 * pi * double(d_size))
               : 0.0;
}

/// A sample of the prefix equals its repeat if all rays hold this symbol there, and the window may
/// start at any such sample. The references cannot tell, since the precoder moves their delays.
void symbol_reader::place_window(const Eigen::ArrayXcf& head, Index symbols)
{
    Eigen::ArrayXf now = Eigen::ArrayXf::Zero(d_prefix);
    for (Index symbol = 0; symbol < symbols; ++symbol) {
        const Index first = first_of(symbol) - first_of(0);
        now += (head.segment(first, d_prefix) - head.segment(first + d_size, d_prefix)).abs2();
    }
    if (const float mean = now.mean(); std::isnormal(mean)) {
        d_mismatch = mismatch_memory * d_mismatch + now.reverse() / mean;
        d_mismatch_count = mismatch_memory * d_mismatch_count + 2.0f * static_cast<float>(symbols);
    }
    const auto mismatch_at = [&](Index advance) {
        return d_mismatch[std::max<Index>(advance - 1, 0)] +
               d_mismatch[std::min(advance, d_prefix - 1)];
    };
    d_advance = d_usual_advance;
    float least = mismatch_at(d_advance) /
                  (1.0f + least_window_deviations / std::sqrt(d_mismatch_count + 1.0f));
    for (Index advance = 0; advance <= d_prefix; ++advance) {
        if (mismatch_at(advance) < least) {
            least = mismatch_at(advance);
            d_advance = advance;
        }
    }
}

void symbol_reader::read(const sample_window& samples, const ofdm_layout& layout, Index first,
                         Eigen::Ref<Eigen::ArrayXXcf> out)
{
    const std::int64_t from = first_of(first);
    const Index after_lead = from - static_cast<std::int64_t>(std::floor(d_lead_clock.start));
    Eigen::ArrayXcf values(end_of(first + out.cols() - 1) - from);
    samples.copy(from, values.size(), values.data());
    undo_front_end(values);
    remove_tones(after_lead, values, first == 0);
    derotate(d_frequency, after_lead, values.size(), values.data());
    if (first == 0) {
        if (const double error = frequency_error(values, out.cols()); error != 0.0) {
            derotate(error, after_lead, values.size(), values.data());
            d_frequency += error;
        }
        place_window(values, out.cols());
    }

    const Index half = out.rows() / 2;
    Eigen::ArrayXcf spectrum(d_size);
    for (Index symbol = first; symbol < first + out.cols(); ++symbol) {
        const std::int64_t window = prefix_end(symbol) - d_advance;
        d_transform.apply_to_window(&values[window - from], spectrum.data());
        const double late = start_of(symbol) - double(window + d_reported_delay);
        derotate(-late / double(d_size), -(d_size / 2), d_size, spectrum.data());
        auto column = out.col(symbol - first);
        column << spectrum.segment(d_size / 2 - half, half), spectrum.segment(d_size / 2 + 1, half);
        column *= layout.scrambling(symbol).conjugate();
    }
}

} // namespace gr::optipilot::air
