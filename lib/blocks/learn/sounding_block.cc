// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounding_block.h"

#include "core/calibration/gain_fit.h"
#include "core/estimation/least_squares.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <gnuradio/block_registry.h>

namespace gr::optipilot
{

namespace name = formats::name;

sounding_block::sounding_block(Index antennas)
    : joining_block(name::sent, name::feedback, 1024, 1.0, std::nullopt, service::in_batches),
      d_antennas(check_range("antennas", antennas, 1, antenna_limit))
{
    declare_counters({"soundings"});
    message_port_register_out(name::sound);
    add_input(name::applied, [this](const pmt::pmt_t& message) {
        const formats::calibration applied = formats::read_calibration(message);
        correction_for(applied.gains, d_antennas); // refuses bad ones
        d_applied_from = formats::read_frame(message);
        on_applied(applied);
    });
}

bool sounding_block::start()
{
    for (pmt::pmt_t rest = message_subscribers(name::sound); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const auto subscriber = global_block_registry.block_lookup(pmt::caar(rest));
        if (auto* tracker = dynamic_cast<sounding_requests::holder*>(subscriber.get()))
            d_trackers.emplace_back(subscriber, &tracker->requests())->add_requester(this);
    }
    return joining_block::start();
}

bool sounding_block::stop()
{
    for (const auto& tracker : std::exchange(d_trackers, {}))
        tracker->remove_requester(this);
    return joining_block::stop();
}

void sounding_block::on_passed(const pmt::pmt_t& sent)
{
    d_in_lockstep = formats::is_lockstep(sent);
    on_frame();
}

void sounding_block::on_outcome(frame_number frame)
{
    if (wants_sounding())
        publish(name::sound, annotated(pmt::dict_add(formats::write_frame(frame), name::lockstep,
                                                     pmt::from_bool(d_in_lockstep))));
    for (const auto& tracker : d_trackers)
        tracker->judged(this, frame);
}

void sounding_block::join(const pmt::pmt_t& sent, const pmt::pmt_t& feedback)
{
    // Pilots on different subcarriers do not meet the same channel.
    if (formats::read_pilot_length(sent, d_antennas) < d_antennas ||
        formats::find(sent, name::ofdm))
        return;
    drain(name::applied); // posted before the frame left, but on another port
    const frame_number frame = formats::read_frame(sent);
    const cmatrix pilots = formats::read_pilots(sent, d_antennas);
    if (frame < d_applied_from || !sounds_evenly(pilots))
        return;
    const cvector observations = formats::read_observations(feedback);
    check_observations(observations, pilots.cols());
    const cvector channel = product(pilots, observations);
    if (!std::isnormal(channel.norm()))
        return; // nothing was heard
    count("soundings");
    on_sounding({pilots, observations, channel.normalized()}, frame);
}

bool sounding_block::expects_more(int dones)
{
    // A corrector says `done` too.
    return joining_block::expects_more(dones - (d_applied_from != formats::no_frame));
}

} // namespace gr::optipilot
