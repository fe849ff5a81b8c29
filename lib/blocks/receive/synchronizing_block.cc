// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchronizing_block.h"

namespace gr::optipilot
{
namespace
{

const pmt::pmt_t rx_time = pmt::intern("rx_time"); // a UHD source's mark after an overflow

} // namespace

synchronizing_block::synchronizing_block(bool matched_filter) : d_receiver(matched_filter)
{
    declare_counters({"frames", "missed_frames", "bad_samples"});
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
    return written;
}

void synchronizing_block::on_frame(const air::lead_fit& found, Index at)
{
    d_frequency = d_receiver.frequency();
    d_clock_ppm = 1e6 * (d_receiver.period() / air::samples_per_symbol - 1.0);
    d_snr_db = 10.0 * std::log10(found.power / found.noise_variance);
    count("frames");
    const air::header& fields = found.fields;
    on_found({fields.frame, fields.pilot_length, fields.frame_length, fields.idle,
              found.noise_variance * std::pow(fields.backoff_factor(), 2)},
             at);
}

void synchronizing_block::on_missed(std::int64_t frame, Index at)
{
    count("missed_frames");
    on_lost(frame, at);
}

} // namespace gr::optipilot
