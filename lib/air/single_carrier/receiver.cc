// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"

#include "core/numeric/checks.h"

#include <algorithm>
#include <utility>

namespace gr::optipilot::air
{
namespace
{

// Noise passes about once in ten million samples, and the header's CRC-32 then stops it.
constexpr float least_match = 0.25f;
constexpr Index peak_width = 3;   // samples from the threshold to the peak, at most
constexpr Index early = 16;       // samples of leeway, once the clock is known
constexpr Index most_missed = 32; // frames, after which the base station counts as gone
constexpr double most_clock_offset = 300e-6;

} // namespace

Index receiver::leeway() const
{
    return early + (d_periods.empty() ? std::lround(most_clock_offset * frame_span()) : 0);
}

bool receiver::add(const sample* samples, Index count)
{
    const auto body_position =
        static_cast<std::int64_t>(d_start + frame_span() - d_period * d_left);
    const std::int64_t needed =
        d_left > 0 ? std::min(body_position - early, d_search) : d_search - 2 * leeway();
    const std::int64_t spent = std::clamp(needed - margin, d_first, end()) - d_first;
    d_samples.erase(d_samples.begin(), d_samples.begin() + spent);
    d_first += spent;

    const std::int64_t from = end();
    d_samples.resize(d_samples.size() + count);
    sample* fresh = d_samples.data() + (from - d_first);
    if (d_unfiltered.empty()) {
        std::copy_n(samples, count, fresh);
    } else {
        d_unfiltered.resize(pulse_length - 1 + count);
        std::copy_n(samples, count, d_unfiltered.end() - count);
        match(d_unfiltered.data(), count, fresh);
        d_unfiltered.erase(d_unfiltered.begin(), d_unfiltered.begin() + count);
    }
    if ((0.0f * Eigen::ArrayXf::Map(reinterpret_cast<float*>(fresh), 2 * count)).sum() == 0.0f)
        return true;
    for (std::int64_t at = from; at < end(); ++at) {
        sample& value = d_samples[at - d_first];
        if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) {
            value = 0.0f;
            mark_gap(at - end());
        }
    }
    return false;
}

void receiver::mark_gap(Index ahead)
{
    const std::int64_t at = end() + ahead;
    d_gaps.insert(std::upper_bound(d_gaps.begin(), d_gaps.end(), at), at);
}

Index receiver::read(sample* out, Index room, listener& events)
{
    Index written = 0;
    while (written < room) {
        if (!d_unreported.empty()) {
            events.on_missed(d_unreported.front(), written);
            d_unreported.pop_front();
            out[written++] = 0.0f;
        } else if (d_left > 0) {
            if (const auto found = std::exchange(d_unannounced, std::nullopt))
                events.on_frame(*found, written);
            written += read_body(out + written, room - written);
            if (d_left > 0)
                break;
        } else if (!search() && d_unreported.empty()) {
            break;
        }
    }
    return written;
}

bool receiver::search()
{
    constexpr Index batch = 1024;
    while (d_unreported.empty()) {
        while (!d_gaps.empty() && d_gaps.front() <= d_search - 2 * leeway())
            d_gaps.pop_front();
        const Index until_overdue =
            d_missed ? static_cast<std::int64_t>(next_start()) + leeway() - d_search : batch;
        const Index count =
            std::min({batch, until_overdue, end() - d_search - lead_span - peak_width});
        if (until_overdue <= 0 ? take_overdue_frame() : count > 0 && scan(count))
            return true;
        if (count <= 0 && until_overdue > 0)
            break;
    }
    return false;
}

/// Tries the next `count` starts, and begins the first frame among them.
bool receiver::scan(Index count)
{
    const std::int64_t from = d_search;
    const Eigen::ArrayXf match = preamble_match(&d_samples[from - d_first], count + peak_width);
    Index at = 0;
    for (; at < count; ++at) {
        if (!(match[at] > least_match))
            continue;
        Index climb = 0;
        match.segment(at, peak_width + 1).maxCoeff(&climb);
        at += climb;
        // The frame that is due starts from its expected timing and frequency, which spares steps.
        const double expected = d_missed ? next_start() - static_cast<double>(from + at) : INFINITY;
        const bool is_due = std::abs(expected) < 1.0;
        if (auto found =
                fit_lead(&d_samples[from + at - d_first], is_due ? expected : 0.0, d_period,
                         is_due ? std::optional(d_frequency) : std::nullopt, d_codec)) {
            found->start += static_cast<double>(from + at);
            remember_layout(found->fields);
            begin_frame(*found);
            return true;
        }
    }
    d_search = from + at;
    return false;
}

/// In a fade, a header that cannot be decoded can still be recognised among the likely ones.
bool receiver::take_overdue_frame()
{
    const std::int64_t frame = d_frame.frame + *d_missed + 1;
    for (header& layout : d_layouts)
        layout.frame = frame;
    const auto first = static_cast<double>(d_first);
    if (auto found = fit_expected_lead(d_samples.data(), next_start() - first, d_period,
                                       d_frequency, d_layouts, d_codec)) {
        found->start += first;
        begin_frame(*found);
        return true;
    }
    d_unreported.push_back(frame);
    if (++*d_missed == most_missed)
        d_missed.reset();
    return false;
}

void receiver::remember_layout(const header& fields)
{
    constexpr std::size_t most_layouts = 32;
    const auto is_stale = [&](const header& old) {
        return old.frame_length != fields.frame_length ||
               (old.pilot_length == fields.pilot_length && old.backoff == fields.backoff &&
                old.idle == fields.idle);
    };
    d_layouts.erase(std::remove_if(d_layouts.begin(), d_layouts.end(), is_stale), d_layouts.end());
    d_layouts.insert(d_layouts.begin(), fields);
    d_layouts.resize(std::min(d_layouts.size(), most_layouts));
}

void receiver::begin_frame(const lead_fit& found)
{
    follow_clock(found);
    follow_frequency(found);
    while (!d_gaps.empty() && d_gaps.front() <= found.start + 1.0)
        d_gaps.pop_front();
    d_unannounced = found;
    d_frame = found.fields;
    d_start = found.start;
    d_left = d_frame.frame_length;
    d_missed = 0;
    d_search = static_cast<std::int64_t>(d_start + frame_span()) - leeway();
}

/// The median of a few frames' lengths, since lost samples falsify one.
void receiver::follow_clock(const lead_fit& found)
{
    const double period =
        (found.start - d_start) / static_cast<double>(lead_length + d_frame.frame_length);
    if (d_missed != 0 || found.fields.frame != d_frame.frame + 1 ||
        found.power < 4.0 * found.noise_variance ||
        std::abs(period / samples_per_symbol - 1.0) > most_clock_offset)
        return;
    d_periods.push_back(period);
    if (d_periods.size() > 9)
        d_periods.pop_front();
    std::vector<double> sorted(d_periods.begin(), d_periods.end());
    std::sort(sorted.begin(), sorted.end());
    d_period = sorted[sorted.size() / 2];
}

/// A running mean, weighted by precision, which starts again when a frame disagrees with it.
void receiver::follow_frequency(const lead_fit& found)
{
    const double change = found.frequency - d_frequency;
    const double variance = std::clamp(std::pow(found.frequency_deviation, 2), 1e-20, 1.0);
    const bool agrees = change * change < 16.0 * (variance + 1.0 / d_frequency_weight);
    d_frequency_weight = (agrees ? 0.875 * d_frequency_weight : 0.0) + 1.0 / variance;
    d_frequency += change / (variance * d_frequency_weight);
}

Index receiver::read_body(sample* out, Index room)
{
    const Index first = d_frame.frame_length - d_left;
    const symbol_clock clock{d_start + d_period * lead_length, d_period};
    const auto symbols_before = [&](std::int64_t index) { // that read no sample from there on
        return static_cast<Index>(std::ceil((double(index - reach) - clock.start) / d_period));
    };
    const bool has_gap = !d_gaps.empty() && d_gaps.front() < end();
    const Index until_gap = has_gap ? symbols_before(d_gaps.front()) - first : d_left;
    const Index count =
        std::max<Index>(std::min({room, d_left, until_gap, symbols_before(end() - 2) - first}), 0);
    interpolate(d_samples.data(), d_first, clock, first, count, out);
    derotate(d_frequency, first, count, out);
    Eigen::ArrayXcf::Map(out, std::clamp<Index>(d_frame.pilot_length - first, 0, count)) *=
        static_cast<float>(d_frame.backoff_factor());
    d_left -= count;
    if (d_left > 0 && count >= until_gap) {
        const Index symbol = first + count;
        if (symbol < d_frame.pilot_length || symbol == 0)
            d_unreported.push_back(d_frame.frame);
        d_search = static_cast<std::int64_t>(clock.at(symbol)) - early;
        d_left = 0;
    }
    return count;
}

} // namespace gr::optipilot::air
