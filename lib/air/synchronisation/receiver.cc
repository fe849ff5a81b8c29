// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"

#include "impulse_blanker.h"

#include <algorithm>
#include <utility>

namespace gr::optipilot::air
{
namespace
{

constexpr Index early = 16; // samples of leeway, once the clock is known
/// Missed frames after which the base station counts as gone, and nothing that was learnt of it is
/// trusted. Its frames are still reported as missed, or a station in lockstep would wait for each.
constexpr Index most_missed = 32;
constexpr double most_clock_offset = 300e-6;
constexpr Index longest_piece = 2048; // symbols that are read at once, within the cache

/// New faults are looked for in the first frames, in every so many after, and when the noise rises.
constexpr Index first_fault_searches = 4, fault_search_interval = 16;
/// For OFDM's clock: the samples by which a lead may jump, and the frames that are averaged.
constexpr double ray_change = 0.6;
constexpr Index clock_memory = 128;
/// A frame's share in the usual noise.
constexpr double noise_rate = 1.0 / 8.0;

} // namespace

Index receiver::leeway() const
{
    return early + (d_periods.empty() ? std::lround(most_clock_offset * frame_span()) : 0);
}

bool receiver::is_gone() const { return d_missed.value_or(most_missed) >= most_missed; }

bool receiver::add(const sample* samples, Index count)
{
    std::int64_t needed = d_search - 2 * leeway() - d_sampler.reach() - lead_reader::farthest;
    if (d_body)
        needed = std::min(needed, d_body->oldest_for(d_read, d_sampler) - early);
    needed = std::min(needed, d_dc_from.value_or(needed));
    auto& values = d_samples.values;
    const std::int64_t spent =
        std::clamp(needed, d_samples.first, d_samples.end()) - d_samples.first;
    if (2 * spent >=
        static_cast<std::int64_t>(values.size())) { // or small pieces would move it all each time
        values.erase(values.begin(), values.begin() + spent);
        d_samples.first += spent;
    }

    values.insert(values.end(), samples, samples + count);
    if ((0.0f * Eigen::ArrayXf::Map(reinterpret_cast<const float*>(samples), 2 * count)).sum() ==
        0.0f)
        return true;
    for (Index behind = count; behind > 0; --behind) {
        sample& value = *(values.end() - behind);
        if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) {
            value = 0.0f;
            mark_gap(-behind);
        }
    }
    return false;
}

void receiver::mark_gap(Index ahead)
{
    const std::int64_t at = d_samples.end() + ahead;
    d_gaps.insert(std::upper_bound(d_gaps.begin(), d_gaps.end(), at), at);
}

void receiver::expect_frames(double first, Index spacing)
{
    d_missed = most_missed;
    d_frame.frame = -1 - most_missed;
    d_frame.frame_length = spacing / samples_per_symbol - lead_length;
    d_start = first - (most_missed + 1) * frame_span();
}

Index receiver::read(sample* out, Index room, listener& events)
{
    Index written = 0;
    while (written < room) {
        if (!d_unreported.empty()) {
            events.on_missed(d_unreported.front(), written);
            d_unreported.pop_front();
            out[written++] = 0.0f;
        } else if (d_body) {
            const Index count =
                read_body(out + written, std::min(room - written, longest_piece), events, written);
            written += count;
            if (count == 0 && d_body)
                break;
        } else if (!search() && d_unreported.empty()) {
            break;
        }
    }
    return written;
}

bool receiver::has_lead_at(double start)
{
    d_awaited = static_cast<std::int64_t>(start + d_period * lead_length) + d_sampler.reach() +
                lead_reader::farthest;
    return d_samples.end() >= d_awaited;
}

/// From where its first pulse begins, to its last symbol's centre: a lone pilot after that may well
/// stand out. OFDM has none, but silence up to the last pulse's end.
void receiver::blank_lead(double start)
{
    const auto first = static_cast<std::int64_t>(start);
    const Index after = d_frame.is_ofdm() ? pulse_length / 2 : 0;
    blank_impulses(d_samples.held(first - pulse_length / 2,
                                  first + samples_per_symbol * (lead_length - 1) + after),
                   pulse_neighbours);
}

link_faults receiver::expected_faults() const
{
    link_faults faults = d_faults;
    faults.front.frequency = d_oscillator.frequency();
    return faults;
}

/// What it finds does not depend on how the samples arrive: each step waits for all that it reads.
bool receiver::search()
{
    while (d_unreported.empty() && d_samples.end() >= d_awaited) {
        while (!d_gaps.empty() && d_gaps.front() <= d_search - 2 * leeway())
            d_gaps.pop_front();
        Index starts = search_batch;
        if (d_missed) {
            const double due = next_start();
            const std::int64_t until =
                static_cast<std::int64_t>(due) + (d_tried_due ? leeway() : -leeway());
            if (d_search >= until && d_tried_due) {
                if (take_overdue_frame())
                    return true;
                continue;
            }
            if (d_search >= until && is_gone()) {
                d_tried_due = true;
                continue;
            }
            if (d_search >= until) {
                if (!has_lead_at(due))
                    return false;
                d_tried_due = true;
                blank_lead(due);
                const bool seeks_faults =
                    d_followed < first_fault_searches || d_followed % fault_search_interval == 0;
                if (auto found = d_reader.follow({due, d_period}, expected_faults(),
                                                 seeks_faults ? std::nullopt
                                                              : std::optional(d_usual_noise))) {
                    ++d_followed;
                    begin_frame(std::move(*found), true);
                    return true;
                }
                continue;
            }
            starts = std::min<Index>(starts, until - d_search);
        }
        if (const outcome result = scan(starts); result != outcome::nothing)
            return result == outcome::found;
    }
    return false;
}

/// Tries the next starts, and begins the first frame among them.
receiver::outcome receiver::scan(Index starts)
{
    d_awaited = d_search + search_span(starts);
    if (d_samples.end() < d_awaited)
        return outcome::needs_samples;
    const auto seen = find_preamble(d_samples, d_search, starts);
    if (!seen) {
        d_search += starts;
        return outcome::nothing;
    }
    if (!has_lead_at(static_cast<double>(seen->start)))
        return outcome::needs_samples;
    d_search = seen->start + samples_per_symbol;
    blank_lead(static_cast<double>(seen->start));
    auto found = d_reader.acquire(*seen, d_period, d_faults.front);
    if (!found)
        return outcome::nothing;
    d_followed = 0;
    begin_frame(std::move(*found), true);
    return outcome::found;
}

/// In a fade, a header that cannot be decoded can still be recognised among the likely ones.
bool receiver::take_overdue_frame()
{
    const std::int64_t frame = d_frame.frame + *d_missed + 1;
    for (header& layout : d_layouts)
        layout.frame = frame;
    if (auto found = is_gone() ? std::nullopt
                               : d_reader.recognise({next_start(), d_period}, expected_faults(),
                                                    d_layouts)) {
        begin_frame(std::move(*found), false);
        return true;
    }
    d_unreported.push_back(frame);
    d_tried_due = false;
    d_dc_from.reset();
    if (++*d_missed == most_missed)
        d_faults = {}; // if a surge has spoilt them, they would hide every later frame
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

void receiver::begin_frame(lead_fit found, bool decoded)
{
    follow_clock(found);
    if (is_gone()) // after so long, it may be another base station
        d_oscillator = {};
    d_oscillator.add(found);
    if (decoded) {
        remember_layout(found.fields);
        const double rate = std::max(noise_rate, 1.0 / static_cast<double>(d_followed + 1));
        d_usual_noise += rate * (found.noise_variance - d_usual_noise);
        d_faults = found.faults;
        follow_dc(static_cast<std::int64_t>(found.start), found.fields.is_ofdm());
    } else {
        d_dc_from.reset();
    }
    while (!d_gaps.empty() && d_gaps.front() <= found.start + 1.0)
        d_gaps.pop_front();
    d_frame = found.fields;
    d_start = found.start;
    for (auto make = d_waveforms.begin(); !d_body && make != d_waveforms.end(); ++make)
        d_body = (*make)(found, d_period, d_oscillator.frequency());
    if (!d_body)
        d_unreadable = d_frame;
    d_read = 0;
    d_missed = 0;
    d_announced = d_tried_due = false;
    d_search = static_cast<std::int64_t>(d_start + frame_span()) - leeway();
}

/// One lead cannot tell DC from a tone beside it, such as a transmitter's own on a well-tuned link.
/// Nor does it tell DC well in the multipath that OFDM is for. The mean of many frames can.
void receiver::follow_dc(std::int64_t start, bool has_multipath)
{
    constexpr double beside = 3.0 / (samples_per_symbol * lead_length); // cycles a sample
    constexpr double memory = 1 << 18;                                  // samples
    sample& dc = d_faults.front.dc;
    if (dc == sample())
        d_dc_count = 0.0;
    if (const Index count = start - d_dc_from.value_or(start); count > 0) {
        const auto fresh =
            Eigen::ArrayXcf::Map(&d_samples.values[*d_dc_from - d_samples.first], count);
        d_dc_count = std::min(d_dc_count, memory) + double(count);
        dc += sample((fresh.cast<complex>().sum() - double(count) * complex(dc)) / d_dc_count);
    }
    const auto is_beside = [](const tone& each) {
        return !each.is_dc && std::abs(each.measured) < beside;
    };
    const bool hidden =
        has_multipath || std::any_of(d_faults.tones.begin(), d_faults.tones.end(), is_beside);
    d_dc_from = hidden ? std::optional(std::max(start, d_samples.first)) : std::nullopt;
}

/// The median of a few frames' lengths, since lost samples falsify one.
void receiver::follow_clock(const lead_fit& found)
{
    const double period =
        (found.start - d_start) / static_cast<double>(lead_length + d_frame.frame_length);
    if (d_missed != 0 || found.fields.frame != d_frame.frame + 1 ||
        (found.power < 4.0 * found.noise_variance && !found.fields.is_ofdm()) ||
        std::abs(period / samples_per_symbol - 1.0) > most_clock_offset)
        return;
    d_periods.push_back(period);
    if (d_periods.size() > 9)
        d_periods.pop_front();
    std::vector<double> sorted(d_periods.begin(), d_periods.end());
    std::sort(sorted.begin(), sorted.end());
    const double median = sorted[sorted.size() / 2];
    if (!found.fields.is_ofdm()) {
        d_period = median;
        d_periods_averaged = 0;
        return;
    }
    // OFDM needs it finer, from leads that multipath blurs. In a mean of the lengths, each lead's
    // error cancels, unless the strongest ray has changed.
    const auto samples_off = [&](double other) {
        return std::abs(other - median) * static_cast<double>(lead_length + d_frame.frame_length);
    };
    if (samples_off(d_period) > ray_change)
        d_periods_averaged = 0;
    if (samples_off(period) < ray_change)
        d_period += (period - d_period) / double(std::min(++d_periods_averaged, clock_memory));
}

Index receiver::read_body(sample* out, Index room, listener& events, Index written)
{
    const Index left = d_body->length() - d_read;
    const bool has_gap = !d_gaps.empty() && d_gaps.front() < d_samples.end();
    const Index until_gap =
        has_gap ? d_body->symbols_before(d_gaps.front(), d_sampler) - d_read : left;
    const Index at_hand = d_body->symbols_before(d_samples.end(), d_sampler) - d_read;
    if (!d_announced) {
        if (at_hand < d_frame.pilot_length && until_gap >= d_frame.pilot_length)
            return 0;
        d_announced = true;
        const lead_fit& lead = d_body->lead();
        const bool is_cut = until_gap < d_frame.pilot_length;
        const std::optional<double> wander = d_oscillator.wander_over(d_frame.frame_length);
        events.on_frame({lead, d_body->length(),
                         is_cut ? lead.noise_variance : d_body->pilot_noise(d_samples, d_sampler),
                         d_body->phase_wander(wander), d_body->quality()},
                        written);
    }
    const Index count = std::max<Index>(std::min({room, left, until_gap, at_hand}), 0);
    if (count > 0)
        d_body->read(d_samples, d_sampler, d_read, count, out);
    d_read += count;
    if (count < left && count >= until_gap) {
        if (d_read < d_frame.pilot_length || d_read == 0)
            d_unreported.push_back(d_frame.frame);
        d_search = static_cast<std::int64_t>(d_body->position_of(d_read)) - early;
        d_body.reset();
    } else if (count == left) {
        d_body.reset();
    }
    return count;
}

} // namespace gr::optipilot::air
