// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_base.h"
#include "blocks/messages/formats.h"
#include "core/numeric/checks.h"

#include <gnuradio/optipilot/frame_timing.h>

#include <deque>

namespace gr::optipilot
{

/// Counts a block's frames, and chooses each one's design from those that arrive on its `pilots`
/// port.
class frame_scheduler
{
public:
    using tag_iterator = std::vector<gr::tag_t>::const_iterator;

    /// \param reserved symbols of each frame that pilots may not take
    frame_scheduler(block_base& block, Index antennas, const frame_timing& timing,
                    Index reserved = 0);

    /// Designs with more pilots are refused, though they fit into a frame.
    void limit_pilots(Index symbols) { d_most_pilots = symbols; }
    /// For any thread.
    void set_timeout(double timeout_s) { d_timeout_s = check_positive("timeout_s", timeout_s); }

    /// Chooses the design of the next frame. False while lockstep still waits for it.
    bool begin_frame();
    /// The user needs some of the next frame to report on this one, so the next does not wait.
    void expect_late_outcome();
    /// What general_work() returns when begin_frame() has left it nothing to write.
    int wait_for_design();
    /// Takes each `pilots` tag before `end` once, though a waiting frame sees its tags again.
    /// Such a design takes effect at the next frame, which then never waits.
    void take_designs(tag_iterator tag, tag_iterator last, std::uint64_t end);
    /// An estimate takes its turn among the designs. In open loop, where no design follows an
    /// outcome, it is what lockstep waits for.
    void take_estimate(const pmt::pmt_t& message);
    /// Called with each design or estimate when its turn has come.
    std::function<void(const pmt::pmt_t&)> on_adopted = [](const pmt::pmt_t&) {};

    /// The frame begun last, and its design: of length 0 until a good one has arrived.
    formats::frame_number frame() const { return d_frame; }
    const formats::design& design() const { return d_design; }
    /// For this frame alone.
    void replace_pilots(const cmatrix& pilots)
    {
        d_design = formats::with_pilots(d_design, pilots);
    }

    /// In lockstep, the newest frame whose outcome the one begun last is sure to have waited for.
    std::optional<formats::frame_number> awaited() const
    {
        return d_lockstep ? std::optional(d_frame - std::max<Index>(d_delay, 2)) : std::nullopt;
    }

    Index frame_length() const { return d_frame_length; }
    bool is_lockstep() const { return d_lockstep; }

    /// For start(). A restart or an unlock() empties the buffers, so the frames in them have no
    /// outcome.
    void restart();

private:
    using clock = block_base::clock;

    struct offer {
        formats::frame_number after;
        formats::design design; // of length 0 if it was refused: the outcome still counts
    };

    formats::design read(const pmt::pmt_t& value) const;
    void take_message(const pmt::pmt_t& message);
    void queue_offer(formats::frame_number after);
    void adopt(const formats::design& design);
    void adopt_oldest_offer();
    bool lockstep_is_ready();

    block_base& d_block;
    const Index d_antennas, d_frame_length;
    const bool d_lockstep;
    const Index d_reserved, d_delay;
    Index d_most_pilots = d_frame_length;
    std::atomic<double> d_timeout_s;
    std::deque<offer> d_offers;
    formats::design d_design, d_standing, d_once;
    formats::frame_number d_frame = formats::no_frame;
    formats::frame_number d_last_without_pilots = formats::no_frame;
    std::optional<formats::frame_number> d_outcome; // the newest that an adopted design follows
    std::optional<clock::time_point> d_waiting_since;
    std::uint64_t d_designs_taken_to = 0;
    formats::frame_number d_last_late = formats::no_frame; // whose outcome needs the next frame
    bool d_tagged = false;
    bool d_overdue = false;     // the next frame has given up waiting
    bool d_closed_loop = false; // some design has followed an outcome
};

} // namespace gr::optipilot
