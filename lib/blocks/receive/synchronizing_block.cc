// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchronizing_block.h"

namespace gr::optipilot
{
namespace
{

const pmt::pmt_t rx_time = pmt::intern("rx_time"); // a UHD source's mark after an overflow

link_condition condition_of(const air::receiver::frame_found& found)
{
    const air::link_faults& faults = found.lead.faults;
    link_condition out;
    out.swapped = faults.front.swapped;
    out.image = std::norm(faults.front.image);
    for (const air::tone& each : faults.tones)
        (each.is_dc ? out.dc : out.tones) += std::norm(complex(each.amplitude)) / found.lead.power;
    constexpr double least_dc = 1e-3; // of the power, below which a mean of samples shows none
    if (const double dc = 2.0 * std::norm(faults.front.dc) / found.lead.power; dc > least_dc)
        out.dc += dc;
    out.echoes = faults.echoes ? faults.echoes->abs2().sum() - 1.0 : 0.0;
    out.phase_wander = found.wander.value_or(0.0);
    return out;
}

} // namespace

synchronizing_block::synchronizing_block(bool matched_filter,
                                         std::vector<air::body_maker> waveforms)
    : d_receiver(matched_filter, std::move(waveforms))
{
    declare_counters({"frames", "missed_frames", "bad_samples", "unreadable_frames"});
    set_tag_propagation_policy(TPP_DONT);
}

bool synchronizing_block::start()
{
    d_receiver.mark_gap(); // a restart empties the buffers
    return block_base::start();
}

Index synchronizing_block::receive(const gr_complex* in, int available, gr_complex* out, Index room)
{
    if (!d_has_more) {
        for (const gr::tag_t& tag : input_tags(available))
            if (pmt::eq(tag.key, rx_time))
                d_receiver.mark_gap(static_cast<Index>(tag.offset - nitems_read(0)));
        if (!d_receiver.add(in, available))
            complain("bad_samples", "samples that are not finite count as a gap");
        consume_each(available);
    }
    const Index written = d_receiver.read(out, room, *this);
    d_has_more = written == room;
    if (const auto fields = d_receiver.take_unreadable())
        complain("unreadable_frames", text("frame ", fields->frame,
                                           " is OFDM for users up to number ", fields->users - 1,
                                           ", and does not fit this user's band or number; "
                                           "give both ends the same band"));
    return written;
}

link_condition synchronizing_block::condition() const
{
    const std::lock_guard lock(d_mutex);
    return d_condition;
}

void synchronizing_block::on_frame(const air::receiver::frame_found& found, Index at)
{
    const air::lead_fit& lead = found.lead;
    d_frequency = d_receiver.frequency();
    d_clock_ppm = 1e6 * (d_receiver.period() / air::samples_per_symbol - 1.0);
    d_snr_db = 10.0 * std::log10(lead.power / lead.noise_variance);
    const link_condition now = condition_of(found);
    if (now.swapped && !d_condition.swapped)
        d_logger->warn("I and Q are swapped, and are swapped back here. If the fault is the base "
                       "station's, its azimuths are mirrored");
    {
        const std::lock_guard lock(d_mutex);
        d_condition = now;
    }
    count("frames");
    const air::header& fields = lead.fields;
    on_found({fields.frame, fields.pilot_length, found.length, fields.idle, found.pilot_noise,
              found.wander},
             found.quality, at);
}

void synchronizing_block::on_missed(std::int64_t frame, Index at)
{
    count("missed_frames");
    on_lost(frame, at);
}

} // namespace gr::optipilot
