// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_scheduler.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

namespace gr::optipilot
{
namespace
{

constexpr Index delay_limit = frame_timing::delay_limit;

} // namespace

frame_scheduler::frame_scheduler(block_base& block, Index antennas, const frame_timing& timing,
                                 Index reserved)
    : d_block(block), d_antennas(antennas),
      d_frame_length(check_range("frame_length", timing.frame_length, reserved + 1,
                                 formats::frame_length_limit)),
      d_lockstep(check_choice("timing", timing.timing, {"free-running", "lockstep"}) == 1),
      d_reserved(reserved), d_delay(check_range("delay", timing.delay, 1, delay_limit))
{
    set_timeout(timing.timeout_s);
    d_block.declare_counters({"frames", "frames_without_pilots", "timeouts"});
    d_block.add_input(formats::name::pilots,
                      [this](const pmt::pmt_t& message) { take_message(message); });
    d_block.set_tag_propagation_policy(gr::block::TPP_DONT);
}

formats::design frame_scheduler::read(const pmt::pmt_t& value) const
{
    formats::design design = formats::read_design(value, d_antennas);
    if (design.length + d_reserved > d_frame_length)
        refuse("the pilots are ", design.length, " symbols long and frame_length is ",
               d_frame_length, d_reserved > 0 ? text(", of which data needs ", d_reserved) : "",
               "; make the frames longer");
    check_range("pilot_length", design.length, 0, d_most_pilots);
    return design;
}

void frame_scheduler::take_message(const pmt::pmt_t& message)
{
    if (!d_lockstep)
        return adopt(read(message));
    queue_offer(formats::read_after(message));
    d_closed_loop |= d_offers.back().after != formats::no_frame;
    d_offers.back().design = read(message);
}

void frame_scheduler::take_estimate(const pmt::pmt_t& message)
{
    const formats::frame_number frame = formats::read_frame(message);
    if (!d_lockstep)
        return on_adopted(message);
    queue_offer(d_closed_loop ? formats::no_frame : frame);
    d_offers.back().design.message = message;
}

void frame_scheduler::queue_offer(formats::frame_number after)
{
    if (d_offers.size() > 2 * delay_limit)
        adopt_oldest_offer();
    d_offers.push_back({after, {}});
}

void frame_scheduler::take_designs(tag_iterator tag, tag_iterator last, std::uint64_t end)
{
    for (; tag != last && tag->offset < end; ++tag)
        if (tag->offset >= d_designs_taken_to && pmt::eq(tag->key, formats::name::pilots))
            d_tagged |= d_block.attempt("bad_tags", tag->key, [&] { adopt(read(tag->value)); });
    d_designs_taken_to = std::max(d_designs_taken_to, end);
}

void frame_scheduler::restart()
{
    d_last_without_pilots = d_frame;
    d_designs_taken_to = 0;
}

void frame_scheduler::adopt(const formats::design& design)
{
    if (design.length > 0)
        (design.once ? d_once : d_standing) = design;
    if (design.message)
        on_adopted(design.message);
}

void frame_scheduler::adopt_oldest_offer()
{
    adopt(d_offers.front().design);
    d_outcome = std::max(d_outcome.value_or(formats::no_frame), d_offers.front().after);
    d_offers.pop_front();
}

/// Adopts designs in their order of arrival, up to the first that follows the awaited outcome
/// and no further. What a frame gets then does not depend on how far other threads have run.
bool frame_scheduler::lockstep_is_ready()
{
    const formats::frame_number awaited = std::max(
        d_frame + 1 - std::max<Index>(d_delay, d_last_late == d_frame ? 2 : 1), formats::no_frame);
    const auto arrived = [&] {
        return d_outcome && *d_outcome >= awaited && d_standing.length + d_once.length > 0;
    };
    while (!arrived() && !d_offers.empty())
        adopt_oldest_offer();
    // A frame without pilots has no outcome to wait for.
    const bool pointless = awaited <= d_last_without_pilots && (d_outcome || d_frame >= 0);
    if (arrived() || pointless || d_tagged)
        return true;
    // So it goes when a Head has ended the far side: the scheduler tells us once the buffers are
    // full.
    if (d_block.has_dried_up(formats::name::pilots))
        return d_overdue = true;

    if (!d_waiting_since)
        d_waiting_since = clock::now();
    if (clock::now() - *d_waiting_since < std::chrono::duration<double>(d_timeout_s))
        return false;
    d_block.complain("timeouts",
                     text("frame ", d_frame + 1, " waited ", d_timeout_s.load(),
                          " s for its design and goes on without. Was feedback lost, or is "
                          "the loop to the 'pilots' port open?"));
    d_overdue = true;
    return true;
}

void frame_scheduler::expect_late_outcome()
{
    d_last_late = d_frame;
    if (d_lockstep && d_delay == 1)
        d_block.complain("late_outcomes",
                         "a frame ends too soon after its pilots for the user to report on them, "
                         "so its delay is 2; make the frames longer");
}

int frame_scheduler::wait_for_design()
{
    // The scheduler looks at this only once the buffer is full, which it now never will be.
    if (d_block.detail()->output(0)->done())
        return gr::block::WORK_DONE;
    d_block.sleep_until_woken();
    return 0;
}

bool frame_scheduler::begin_frame()
{
    if (d_lockstep && !lockstep_is_ready())
        return false;
    d_waiting_since.reset();
    d_design = d_once.length > 0 ? std::exchange(d_once, {}) : d_standing;
    if (std::exchange(d_overdue, false) && d_design.length > 0)
        d_design.message = formats::as_overdue(d_design.message);
    ++d_frame;
    // Frames that were lost between a precoder and us must not set the two counts apart.
    if (std::exchange(d_tagged, false))
        d_frame = std::max(d_frame, formats::read_timed_frame(d_design.message));
    d_block.count("frames");
    if (d_design.length == 0) {
        d_last_without_pilots = d_frame;
        d_block.count("frames_without_pilots");
    }
    return true;
}

} // namespace gr::optipilot
