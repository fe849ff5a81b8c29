// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/subcarrier_mapper.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/numeric/checks.h"
#include "element_order.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class subcarrier_mapper_impl final : public subcarrier_mapper, public block_base
{
public:
    subcarrier_mapper_impl(const band& ofdm, Index vlen, bool unmaps)
        : gr::block("subcarrier_mapper", complex_port(vlen), complex_port(vlen)),
          block_base({"frames"}), d_band(ofdm), d_vlen(vlen), d_unmaps(unmaps)
    {
        ask_for_wide_buffer(vlen);
    }

    bool start() override
    {
        d_missing = d_to_send = 0; // a restart empties the buffers
        return block_base::start();
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_to_send > 0 ? 0 : 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        if (d_to_send > 0) {
            const Index items = std::min<Index>(room, d_to_send);
            std::copy_n(d_symbols.col(d_symbols.cols() - d_to_send).data(), items * d_vlen, out);
            d_to_send -= items;
            return static_cast<int>(items);
        }
        Index items = std::min(available[0], room);
        if (d_missing == 0)
            items = items_before_next_frame(items);
        if (d_missing == 0) {
            std::copy_n(in, items * d_vlen, out);
            consume_each(static_cast<int>(items));
            return static_cast<int>(items);
        }
        items = std::min<Index>(available[0], d_missing);
        for (Index k = 0; k < items; ++k, --d_missing)
            std::copy_n(in + k * d_vlen, d_vlen,
                        d_symbols.col(d_places[d_symbols.cols() - d_missing]).data());
        d_to_send = d_missing == 0 ? d_symbols.cols() : 0;
        consume_each(static_cast<int>(items));
        return 0;
    }

private:
    /// Begins a frame that is tagged on the first item.
    Index items_before_next_frame(Index items)
    {
        for (const gr::tag_t& tag : input_tags(static_cast<int>(items))) {
            if (!pmt::eq(tag.key, name::frame))
                continue;
            if (tag.offset > nitems_read(0))
                return static_cast<Index>(tag.offset - nitems_read(0));
            attempt("bad_tags", tag.key, [&] { begin_frame(formats::read_frame_tag(tag.value)); });
        }
        return items;
    }

    void begin_frame(const formats::frame_tag& frame)
    {
        const Index carriers = d_band.subcarriers();
        if (frame.frame_length % carriers != 0)
            refuse("frame_length is ", frame.frame_length, "; expected a multiple of the ",
                   carriers, " subcarriers");
        const Index span = pilot_span(d_band, frame.pilot_length);
        if (span > frame.frame_length)
            refuse("frame_length is ", frame.frame_length, "; ", frame.pilot_length, " pilots on ",
                   d_band.occupied(), " occupied subcarriers need ", span);
        check_range("the samples of the pilots' symbols", span * d_vlen, 0, 8 * wideband_limit);

        const std::vector<Index> mapped = element_order(d_band, frame.pilot_length);
        d_places = mapped;
        for (Index item = 0; item < span && d_unmaps; ++item)
            d_places[mapped[item]] = item;
        d_symbols.resize(d_vlen, span);
        d_missing = span;
        count("frames");
    }

    const band d_band;
    const Index d_vlen;
    const bool d_unmaps;
    Eigen::MatrixXcf d_symbols;  // those that hold pilots, an item in each column
    std::vector<Index> d_places; // where each of their items goes
    Index d_missing = 0, d_to_send = 0;
};

} // namespace

subcarrier_mapper::sptr subcarrier_mapper::make(const band& ofdm, Index vlen,
                                                const std::string& direction)
{
    return gnuradio::make_block_sptr<subcarrier_mapper_impl>(
        ofdm, check_range("vlen", vlen, 1, antenna_limit),
        check_choice("direction", direction, {"map", "unmap"}) == 1);
}

} // namespace gr::optipilot
