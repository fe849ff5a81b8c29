// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/pilot_inserter.h>

#include "blocks/base/frame_scheduler.h"
#include "core/numeric/checks.h"

#include <volk/volk.h>

#include <cstring>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class pilot_inserter_impl final : public pilot_inserter, public block_base
{
public:
    pilot_inserter_impl(Index antennas, const frame_timing& timing, Index frames)
        : gr::block("pilot_inserter", complex_port(antennas), complex_port(antennas)),
          d_antennas(antennas), d_scheduler(*this, antennas, timing),
          d_frames(check_count("frames", frames)), d_position(d_scheduler.frame_length())
    {
        message_port_register_out(name::sent);
        ask_for_wide_buffer(antennas);
    }

    // A frame starts only when its first data item is in sight, with any tag that it carries.
    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const auto& tags = input_tags(std::min(available[0], room + 1));
        auto tag = tags.begin();
        Index read = 0, written = 0;
        while (written < room && read < available[0]) {
            if (d_position == d_scheduler.frame_length()) {
                if (d_frames > 0 && d_scheduler.frame() + 1 >= d_frames)
                    break;
                d_scheduler.take_designs(tag, tags.end(), nitems_read(0) + read + 1);
                if (!d_scheduler.begin_frame())
                    break;
                announce(nitems_written(0) + written,
                         is_idle(tag, tags.end(), nitems_read(0) + read));
            }
            Index items = 0;
            if (d_position < d_scheduler.design().length) {
                items = std::min(d_scheduler.design().length - d_position, room - written);
                volk_32fc_conjugate_32fc(out + written * d_antennas,
                                         d_scheduler.design().samples + d_position * d_antennas,
                                         static_cast<unsigned>(items * d_antennas));
            } else {
                items = std::min(
                    {d_scheduler.frame_length() - d_position, room - written, available[0] - read});
                const std::uint64_t from = nitems_read(0) + read;
                std::memcpy(out + written * d_antennas, in + read * d_antennas,
                            items * d_antennas * sizeof(gr_complex));
                const std::uint64_t end = from + items;
                d_scheduler.take_designs(tag, tags.end(), end);
                for (; tag != tags.end() && tag->offset < end; ++tag)
                    if (!formats::is_framing_tag(tag->key))
                        add_item_tag(0, nitems_written(0) + written + (tag->offset - from),
                                     tag->key, tag->value, tag->srcid);
                read += items;
            }
            written += items;
            d_position += items;
        }
        consume_each(static_cast<int>(read));
        if (written == 0 && d_frames > 0 && d_scheduler.frame() + 1 >= d_frames)
            return WORK_DONE;
        return written > 0 ? static_cast<int>(written) : d_scheduler.wait_for_design();
    }

    bool start() override
    {
        d_position = d_scheduler.frame_length();
        d_scheduler.restart();
        return block_base::start();
    }

private:
    using tag_iterator = frame_scheduler::tag_iterator;

    static bool is_idle(tag_iterator tag, tag_iterator last, std::uint64_t offset)
    {
        for (; tag != last && tag->offset == offset; ++tag)
            if (pmt::eq(tag->key, name::idle))
                return true;
        return false;
    }

    void announce(std::uint64_t offset, bool idle)
    {
        d_position = 0;
        add_item_tag(0, offset, name::frame,
                     formats::write_frame_tag({d_scheduler.frame(), d_scheduler.design().length,
                                               d_scheduler.frame_length(), idle}));
        if (d_scheduler.design().length > 0 && is_heard(name::sent))
            publish(name::sent,
                    formats::write_sent(d_scheduler.design().message, d_scheduler.frame(),
                                        d_scheduler.is_lockstep() ||
                                            formats::is_lockstep(d_scheduler.design().message)));
    }

    const Index d_antennas;
    frame_scheduler d_scheduler;
    const Index d_frames;
    Index d_position;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(Index antennas, const frame_timing& timing, Index frames)
{
    check_range("antennas", antennas, 1, antenna_limit);
    return gnuradio::make_block_sptr<pilot_inserter_impl>(antennas, timing, frames);
}

} // namespace gr::optipilot
