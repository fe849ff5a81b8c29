// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/pilot_extractor.h>

#include "pilot_reporter.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class pilot_extractor_impl final : public pilot_extractor, public block_base
{
public:
    explicit pilot_extractor_impl(Index user)
        : gr::block("pilot_extractor", complex_port(), optional_complex_port()),
          d_reporter(*this, user)
    {
        declare_counters({"frames"});
        set_tag_propagation_policy(TPP_DONT);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int items = std::min(room, available[0]);
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        d_out = outputs.empty() ? nullptr : static_cast<gr_complex*>(outputs[0]);
        d_written = 0;

        // A frame tag is read first, since it decides where its item's other tags go.
        const auto& tags = input_tags(items);
        Index read = 0;
        for (auto tag = tags.begin(); tag != tags.end();) {
            const std::uint64_t offset = tag->offset;
            const auto next = std::find_if(
                tag, tags.end(), [&](const gr::tag_t& other) { return other.offset != offset; });
            const auto at = static_cast<Index>(offset - nitems_read(0));
            take(in + read, at - read);
            read = at;
            for (auto each = tag; each != next; ++each)
                if (pmt::eq(each->key, name::frame))
                    attempt("bad_tags", name::frame, [&] { begin_frame(each->value); });
            for (auto each = tag; each != next; ++each)
                if (pmt::eq(each->key, name::lost))
                    attempt("bad_tags", name::lost,
                            [&] { d_reporter.report_lost(formats::read_frame(each->value)); });
            for (; tag != next; ++tag)
                if (d_out && d_reporter.is_in_data() && !pmt::eq(tag->key, name::frame))
                    add_item_tag(0, nitems_written(0) + d_written, tag->key, tag->value,
                                 tag->srcid);
        }
        take(in + read, items - read);
        consume_each(items);
        return d_out ? static_cast<int>(d_written) : items;
    }

private:
    void begin_frame(const pmt::pmt_t& value)
    {
        d_reporter.begin_pilots(formats::read_frame_tag(value));
        d_frame_tag = value;
        count("frames");
    }

    /// Samples between tags.
    void take(const gr_complex* in, Index items)
    {
        const pilot_reporter::data_span data = d_reporter.extract(in, items);
        if (!d_out)
            return;
        if (data.starts)
            add_item_tag(0, nitems_written(0) + d_written, name::frame, d_frame_tag);
        std::copy_n(in + data.first, data.count, d_out + d_written);
        d_written += data.count;
    }

    pilot_reporter d_reporter;
    pmt::pmt_t d_frame_tag;
    gr_complex* d_out = nullptr;
    Index d_written = 0;
};

} // namespace

pilot_extractor::sptr pilot_extractor::make(Index user)
{
    return gnuradio::make_block_sptr<pilot_extractor_impl>(user);
}

} // namespace gr::optipilot
