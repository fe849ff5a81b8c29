// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"

#include <optional>

namespace gr::optipilot
{

/// Times a block's output for a radio. It tags the output as a timed burst, holds samples back
/// until shortly before they are due, and starts a new burst after the radio has run dry.
///
/// Times are seconds on the radio's clock. The first group of methods is for any thread.
class burst_schedule
{
public:
    /// Gives the block its `async_msgs` port, and the counters `bursts` and `faults`.
    /// \param pause_s from a fault to the next burst
    burst_schedule(block_base& block, double sample_rate, double start_s, double pause_s);

    /// Before the flowgraph starts: promises calls of pace(), and holds all samples until the
    /// first. A radio that is not `timed` ignores the tags, and plays samples as they come.
    void follow(double sample_rate, bool timed);
    void pace(double now_s, double lead_s);
    /// Ends the burst as a fault does, without counting one.
    void start_anew() { d_is_cut_wanted = true; }
    /// Whether all blocks have started. Opening its stream can move a radio's clock.
    bool is_streaming() const { return d_is_streaming; }
    bool is_following() const { return d_follows; }
    /// NaN until pace() has been called.
    double lead_s() const;
    Index faults() const { return d_block.count("faults", 0); }

    /// For the block's start(). A sink that stops ends its burst, so a new one is needed.
    void restart();
    /// How many of these items may go now. If that is few, it sleeps a little first.
    Index items_due(Index items);
    /// If the burst is to end, which is best done between frames: the most items until then.
    std::optional<Index> items_until_cut() const;
    /// Notes that so many items were written, from this offset of the output on.
    void pass(std::uint64_t offset, Index items);
    /// Makes the item at this offset the burst's last.
    void end_burst(std::uint64_t offset);

private:
    using clock = block_base::clock;

    struct clock_reading {
        double radio_s;
        clock::time_point taken;

        double now() const;
    };

    struct pacing {
        clock_reading time;
        double lead_s;
    };

    std::optional<pacing> known_pace() const;
    void begin_in_time(double now, double lead_s);
    void take_report(const pmt::pmt_t& message);
    void note_fault();
    void ask_for_cut();
    void schedule_next_burst();
    double scheduled_end() const { return d_start + static_cast<double>(d_sent) / d_rate; }

    block_base& d_block;
    const double d_pause;
    std::atomic<double> d_rate;
    std::atomic<bool> d_follows = false, d_is_timed = true;
    std::atomic<bool> d_is_streaming = false, d_is_cut_wanted = false;
    mutable std::mutex d_pace_mutex;
    std::optional<pacing> d_pace;

    bool d_awaits_clock = true;
    double d_start;   // of this burst
    Index d_sent = 0; // items of this burst
    clock::time_point d_began;
    std::optional<Index> d_cut_by;           // the length at which this burst ends at the latest
    std::optional<clock_reading> d_reported; // from the newest report of a fault
};

/// A block that has a burst_schedule.
class burst_source
{
public:
    virtual ~burst_source() = default;
    virtual burst_schedule& schedule() = 0;
};

} // namespace gr::optipilot
