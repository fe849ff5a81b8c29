// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/pilot_inserter.h>

#include "blocks/base/framing_block.h"
#include "core/numeric/checks.h"

#include <volk/volk.h>

#include <cstring>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class pilot_inserter_impl final : public pilot_inserter, public framing_block
{
public:
    pilot_inserter_impl(Index antennas, const frame_timing& timing, Index frames)
        : gr::block("pilot_inserter", complex_port(antennas), complex_port(antennas)),
          framing_block(antennas, timing), d_frames(check_count("frames", frames)),
          d_position(d_frame_length)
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
            if (d_position == d_frame_length) {
                if (d_frames > 0 && frame() + 1 >= d_frames)
                    break;
                take_designs(tag, tags.end(), nitems_read(0) + read + 1);
                if (!begin_frame())
                    break;
                announce(nitems_written(0) + written,
                         is_idle(tag, tags.end(), nitems_read(0) + read));
            }
            Index items = 0;
            if (d_position < design().length) {
                items = std::min(design().length - d_position, room - written);
                volk_32fc_conjugate_32fc(out + written * d_antennas,
                                         design().samples + d_position * d_antennas,
                                         static_cast<unsigned>(items * d_antennas));
            } else {
                items =
                    std::min({d_frame_length - d_position, room - written, available[0] - read});
                const std::uint64_t from = nitems_read(0) + read;
                std::memcpy(out + written * d_antennas, in + read * d_antennas,
                            items * d_antennas * sizeof(gr_complex));
                const std::uint64_t end = from + items;
                take_designs(tag, tags.end(), end);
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
        if (written == 0 && d_frames > 0 && frame() + 1 >= d_frames)
            return WORK_DONE;
        return written > 0 ? static_cast<int>(written) : wait_for_design();
    }

    bool start() override
    {
        d_position = d_frame_length;
        return framing_block::start();
    }

private:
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
                     formats::write_frame_tag({frame(), design().length, d_frame_length, idle}));
        if (design().length > 0 && is_heard(name::sent))
            publish(name::sent,
                    formats::write_sent(design().message, frame(),
                                        d_lockstep || formats::is_lockstep(design().message)));
    }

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
