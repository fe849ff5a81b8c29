// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/equalizer.h>

#include "payload_equalizer.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class equalizer_impl final : public equalizer, public block_base
{
public:
    equalizer_impl(Index references, Index user)
        : gr::block("equalizer", complex_port(), complex_port()),
          d_equalizer(*this, references, user)
    {
        declare_counters({"frames"});
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int items = std::min(room, available[0]);
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        Index read = 0, written = 0;
        const auto take_up_to = [&](Index end) {
            written += d_equalizer.equalize(in + read, end - read, out + written,
                                            nitems_written(0) + written);
            read = end;
        };
        for (const gr::tag_t& tag : input_tags(items)) {
            take_up_to(static_cast<Index>(tag.offset - nitems_read(0)));
            if (pmt::eq(tag.key, name::frame))
                attempt("bad_tags", tag.key, [&] { begin_frame(tag.value); });
            else if (d_equalizer.is_in_payload())
                add_item_tag(0, nitems_written(0) + written, tag.key, tag.value, tag.srcid);
        }
        take_up_to(items);
        consume_each(items);
        return static_cast<int>(written);
    }

private:
    void begin_frame(const pmt::pmt_t& value)
    {
        d_equalizer.begin_data(formats::read_frame_tag(value), value);
        count("frames");
    }

    payload_equalizer d_equalizer;
};

} // namespace

equalizer::sptr equalizer::make(Index references, Index user)
{
    return gnuradio::make_block_sptr<equalizer_impl>(references, user);
}

} // namespace gr::optipilot
