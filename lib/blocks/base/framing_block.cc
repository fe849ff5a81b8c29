// SPDX-License-Identifier: GPL-3.0-or-later
#include "framing_block.h"

#include "core/numeric/checks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

namespace gr::optipilot
{
namespace
{

constexpr Index delay_limit = frame_timing::delay_limit;

} // namespace

framing_block::framing_block(Index antennas, const frame_timing& timing, Index reserved)
    : d_antennas(antennas), d_frame_length(check_range("frame_length", timing.frame_length,
                                                       reserved + 1, formats::frame_length_limit)),
      d_lockstep(check_choice("timing", timing.timing, {"free-running", "lockstep"}) == 1),
      d_reserved(reserved), d_delay(check_range("delay", timing.delay, 1, delay_limit)),
      d_timeout(check_positive("timeout_s", timing.timeout_s))
{
    declare_counters({"frames", "frames_without_pilots", "timeouts"});
    add_input(formats::name::pilots, [this](const pmt::pmt_t& message) { take_message(message); });
    set_tag_propagation_policy(TPP_DONT);
}

formats::design framing_block::read(const pmt::pmt_t& value) const
{
    formats::design design = formats::read_design(value, d_antennas);
    if (design.length + d_reserved > d_frame_length)
        refuse("the pilots are ", design.length, " symbols long and frame_length is ",
               d_frame_length, d_reserved > 0 ? text(", of which data needs ", d_reserved) : "",
               "; make the frames longer");
    check_pilot_length(design.length);
    return design;
}

void framing_block::take_message(const pmt::pmt_t& message)
{
    if (!d_lockstep)
        return adopt(read(message));
    queue_offer(formats::read_after(message));
    d_closed_loop |= d_offers.back().after != formats::no_frame;
    d_offers.back().design = read(message);
}

void framing_block::take_estimate(const pmt::pmt_t& message)
{
    const formats::frame_number frame = formats::read_frame(message);
    if (!d_lockstep)
        return on_adopted(message);
    queue_offer(d_closed_loop ? formats::no_frame : frame);
    d_offers.back().design.message = message;
}

void framing_block::queue_offer(formats::frame_number after)
{
    if (d_offers.size() > 2 * delay_limit)
        adopt_oldest_offer();
    d_offers.push_back({after, {}});
}

void framing_block::take_designs(tag_iterator tag, tag_iterator last, std::uint64_t end)
{
    for (; tag != last && tag->offset < end; ++tag)
        if (tag->offset >= d_designs_taken_to && pmt::eq(tag->key, formats::name::pilots))
            d_tagged |= attempt("bad_tags", tag->key, [&] { adopt(read(tag->value)); });
    d_designs_taken_to = std::max(d_designs_taken_to, end);
}

bool framing_block::start()
{
    // A restart or an unlock() empties the buffers, so the frames in them have no outcome.
    d_last_without_pilots = d_frame;
    d_designs_taken_to = 0;
    return block_base::start();
}

void framing_block::adopt(const formats::design& design)
{
    if (design.length > 0)
        (design.once ? d_once : d_standing) = design;
    if (design.message)
        on_adopted(design.message);
}

void framing_block::adopt_oldest_offer()
{
    adopt(d_offers.front().design);
    d_outcome = std::max(d_outcome.value_or(formats::no_frame), d_offers.front().after);
    d_offers.pop_front();
}

/// Adopts designs in their order of arrival, up to the first that follows the awaited outcome
/// and no further. What a frame gets then does not depend on how far other threads have run.
bool framing_block::lockstep_is_ready()
{
    const formats::frame_number awaited = std::max(d_frame + 1 - d_delay, formats::no_frame);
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
    if (has_dried_up(formats::name::pilots))
        return d_overdue = true;

    if (!d_waiting_since)
        d_waiting_since = clock::now();
    if (clock::now() - *d_waiting_since < d_timeout)
        return false;
    complain("timeouts", text("frame ", d_frame + 1, " waited ", d_timeout.count(),
                              " s for its design and goes on without. Was feedback lost, or is "
                              "the loop to the 'pilots' port open?"));
    d_overdue = true;
    return true;
}

int framing_block::wait_for_design()
{
    // The scheduler looks at this only once the buffer is full, which it now never will be.
    if (detail()->output(0)->done())
        return WORK_DONE;
    sleep_until_woken();
    return 0;
}

bool framing_block::begin_frame()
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
    count("frames");
    if (d_design.length == 0) {
        d_last_without_pilots = d_frame;
        count("frames_without_pilots");
    }
    return true;
}

} // namespace gr::optipilot
