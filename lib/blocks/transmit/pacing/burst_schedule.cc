// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_schedule.h"

#include "blocks/messages/radio_formats.h"
#include "core/numeric/checks.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace gr::optipilot
{
namespace
{

/// From the flowgraph's start to the first sample, for a radio's stream to come up.
constexpr double first_burst_delay_s = 1.0;
/// After this long without a call of pace(), a limit that nobody promised to renew ends.
constexpr double pace_lapse_s = 5.0;
constexpr double longest_sleep_s = 0.002;
/// An untimed radio plays a sample an unknown while after it got it, so it may not have run dry
/// although the sample seems late. A shorter gap goes uncounted, and lengthens its queue instead.
constexpr double untimed_tolerance_s = 0.02;

double seconds_since(block_base::clock::time_point then)
{
    return std::chrono::duration<double>(block_base::clock::now() - then).count();
}

void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(std::min(seconds, longest_sleep_s)));
}

double check_sample_rate(double sample_rate)
{
    if (!(sample_rate >= 1.0 && sample_rate <= 1e12))
        refuse("sample_rate is ", sample_rate, "; expected 1 to 1e12 samples a second");
    return sample_rate;
}

} // namespace

double burst_schedule::clock_reading::now() const { return radio_s + seconds_since(taken); }

burst_schedule::burst_schedule(block_base& block, double sample_rate, double start_s,
                               double pause_s)
    : d_block(block), d_pause(pause_s), d_rate(check_sample_rate(sample_rate)),
      d_start(formats::check_radio_time("start_time_s", start_s))
{
    if (!(pause_s > 0.0 && pause_s <= 60.0))
        refuse("pause_s is ", pause_s, "; expected more than 0 and at most 60 seconds");
    d_block.declare_counters({"bursts", "faults"});
    d_block.add_input(formats::radio_key::async_msgs,
                      [this](const pmt::pmt_t& message) { take_report(message); });
}

void burst_schedule::follow(double sample_rate, bool timed)
{
    d_rate = check_sample_rate(sample_rate);
    d_is_timed = timed;
    d_follows = true;
}

void burst_schedule::pace(double now_s, double lead_s)
{
    const pacing told{{formats::check_radio_time("radio_time_s", now_s), clock::now()},
                      check_positive("lead_s", lead_s)};
    const std::lock_guard lock(d_pace_mutex);
    d_pace = told;
}

double burst_schedule::lead_s() const
{
    const auto known = known_pace();
    return known ? known->lead_s : NAN;
}

std::optional<burst_schedule::pacing> burst_schedule::known_pace() const
{
    const std::lock_guard lock(d_pace_mutex);
    if (d_pace && !d_follows && seconds_since(d_pace->time.taken) > pace_lapse_s)
        return std::nullopt;
    return d_pace;
}

void burst_schedule::restart()
{
    if (d_sent > 0)
        schedule_next_burst();
    d_is_streaming = false;
    d_awaits_clock = true;
    const std::lock_guard lock(d_pace_mutex);
    if (d_follows)
        d_pace.reset();
}

Index burst_schedule::items_due(Index items)
{
    d_is_streaming = true;
    if (d_is_cut_wanted.exchange(false) && d_sent > 0)
        ask_for_cut();
    const auto known = known_pace();
    if (d_cut_by || (!known && !d_follows))
        return items;
    if (!known) {
        sleep_for(longest_sleep_s);
        return 0;
    }
    const double now = known->time.now();
    if (d_follows && d_sent == 0)
        begin_in_time(now, known->lead_s);
    // A driver's report comes up to 0.1 s later, and gr-soapy passes none on.
    if (d_follows && d_sent > 0 && now > scheduled_end() + (d_is_timed ? 0 : untimed_tolerance_s)) {
        note_fault();
        return items;
    }
    if (!d_is_timed && d_sent == 0 && now < d_start) { // it would play them at once
        sleep_for(d_start - now);
        return 0;
    }
    const auto due = [&](double at) { return (at + known->lead_s - scheduled_end()) * d_rate; };
    const double wanting = static_cast<double>(items) - due(now);
    if (wanting <= 0.0)
        return items;
    sleep_for(wanting / d_rate);
    return static_cast<Index>(std::clamp(due(known->time.now()), 0.0, static_cast<double>(items)));
}

/// Moves a burst that has yet to begin, if the host can no longer meet its time.
void burst_schedule::begin_in_time(double now, double lead_s)
{
    const double margin = d_is_timed ? std::min(lead_s, d_pause) : 0.0;
    if (std::exchange(d_awaits_clock, false))
        d_start = std::max(d_start, now + first_burst_delay_s);
    else if (d_start < now + margin / 2)
        d_start = now + margin;
}

std::optional<Index> burst_schedule::items_until_cut() const
{
    return d_cut_by ? std::optional(std::max<Index>(*d_cut_by - d_sent, 0)) : std::nullopt;
}

void burst_schedule::pass(std::uint64_t offset, Index items)
{
    if (d_sent == 0 && items > 0) {
        d_block.add_item_tag(0, offset, formats::radio_key::tx_sob, pmt::PMT_T);
        d_block.add_item_tag(0, offset, formats::radio_key::tx_time,
                             formats::write_radio_time(d_start));
        d_began = clock::now();
        d_block.count("bursts");
    }
    d_sent += items;
}

void burst_schedule::end_burst(std::uint64_t offset)
{
    d_block.add_item_tag(0, offset, formats::radio_key::tx_eob, pmt::PMT_T);
    schedule_next_burst();
}

void burst_schedule::schedule_next_burst()
{
    // A report's timestamp is as old as the stall, so it only bounds the present time.
    double earliest = scheduled_end();
    if (const auto known = known_pace())
        earliest = std::max(earliest, known->time.now());
    if (d_reported)
        earliest = std::max(earliest, d_reported->now());
    d_start = std::ceil((earliest + d_pause) * d_rate + 1.0) / d_rate;
    d_sent = 0;
    d_cut_by.reset();
    d_reported.reset();
}

void burst_schedule::take_report(const pmt::pmt_t& message)
{
    const formats::radio_report report = formats::read_radio_report(message);
    // Each channel reports, and goes on doing so while the old burst drains.
    const bool stale = report.time ? *report.time < d_start : seconds_since(d_began) < d_pause;
    if (!report.is_fault || stale || d_sent == 0)
        return;
    d_reported = {report.time.value_or(scheduled_end()), clock::now()};
    note_fault();
}

void burst_schedule::note_fault()
{
    if (!d_cut_by)
        d_block.complain("faults", "the radio ran out of samples or got them late, so its stream "
                                   "starts again. If this repeats, lower the sample rate");
    ask_for_cut();
}

void burst_schedule::ask_for_cut()
{
    d_cut_by = d_cut_by.value_or(d_sent + static_cast<Index>(d_pause * d_rate));
}

} // namespace gr::optipilot
