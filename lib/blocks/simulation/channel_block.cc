// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_block.h"

#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"

namespace gr::optipilot
{

namespace name = formats::name;

channel_block::channel_block(Index antennas, double snr_db, Index seed, Index update_interval,
                             Index subcarriers)
    : one_to_one_block({"frames"}), d_antennas(antennas),
      d_update_interval(check_count("update_interval", update_interval)),
      d_subcarriers(subcarriers), d_noise(static_cast<std::uint64_t>(check_count("seed", seed)))
{
    store_snr_db(snr_db);
    message_port_register_out(name::truth);
    ask_for_input_buffer(wide_buffer_items(antennas) / 2); // a stock Throttle would starve it
}

void channel_block::store_snr_db(double snr_db)
{
    if (!(snr_db >= -200.0))
        refuse("snr_db is ", snr_db, "; expected -200 or more, or infinity for no noise");
    d_noise_ratio = std::pow(10.0, -snr_db / 10.0);
}

void channel_block::move_on(bool new_frame)
{
    d_ended = !advance(d_now, std::exchange(d_since_move, 0), new_frame);
    d_noise_variance = d_now.mean_energy * d_noise_ratio;
}

Index channel_block::propagate(const gr_complex* in, gr_complex* out, Index items)
{
    Index done = 0;
    while (done < items) {
        if (d_update_interval > 0 && d_since_move == d_update_interval)
            move_on(false);
        if (d_ended)
            break;
        const Index run = d_update_interval > 0
                              ? std::min(items - done, d_update_interval - d_since_move)
                              : items;
        const Index step = d_subcarriers == 1 ? run : 1;
        for (Index at = done; at < done + run; at += step) {
            stream_kernels().combine(d_now.channel.data() + d_subcarrier * d_antennas, d_antennas,
                                     in + at * d_antennas, step, out + at);
            d_subcarrier = (d_subcarrier + 1) % d_subcarriers;
        }
        d_noise.add(d_noise_variance, out + done, run);
        done += run;
        d_since_move += run;
    }
    return done;
}

int channel_block::work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const auto* in = static_cast<const gr_complex*>(inputs[0]);
    auto* out = static_cast<gr_complex*>(outputs[0]);
    if (d_now.channel.size() == 0)
        move_on(false);
    if (d_ended)
        return WORK_DONE;
    d_noise_variance = d_now.mean_energy * d_noise_ratio;

    Index done = 0;
    for (const gr::tag_t& tag : input_tags(items)) {
        formats::frame_number frame = 0;
        if (!pmt::eq(tag.key, name::frame) ||
            !attempt("bad_tags", tag.key, [&] { frame = formats::read_frame(tag.value); }))
            continue;
        const auto start = static_cast<Index>(tag.offset - nitems_read(0));
        done += propagate(in + done * d_antennas, out + done, start - done);
        if (!d_ended)
            move_on(true);
        if (d_ended)
            break;
        d_subcarrier = 0;
        count("frames");
        if (is_heard(name::truth))
            publish(name::truth,
                    formats::write_truth(frame, d_now.channel, d_noise_variance, d_now.paths));
    }
    done += propagate(in + done * d_antennas, out + done, items - done);
    return done > 0 ? static_cast<int>(done) : WORK_DONE;
}

} // namespace gr::optipilot
