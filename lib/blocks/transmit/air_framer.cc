// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/air_framer.h>

#include "core/numeric/checks.h"
#include "core/precoding/precoding.h"
#include "peak_limiter.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class air_framer_impl final : public air_framer, public block_base
{
public:
    air_framer_impl(Index antennas, double peak, double headroom_db)
        : gr::block("air_framer", complex_port(antennas), complex_port(antennas)),
          d_limiter(*this, antennas, peak, headroom_db), d_antennas(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
        ask_for_wide_buffer(antennas);
    }

    double gain() const override { return d_limiter.gain(); }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_to_send > 0 || (!d_flushed && detail()->input(0)->done()) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_to_send == 0 && available[0] > 0)
            consume_each(collect(static_cast<const gr_complex*>(inputs[0]), available[0]));
        else if (d_to_send == 0 && input_has_ended())
            flush();
        const Index items = std::min<Index>(room, d_to_send);
        std::copy_n(d_air.data() + (d_air.cols() - d_to_send) * d_antennas, items * d_antennas,
                    static_cast<gr_complex*>(outputs[0]));
        d_to_send -= items;
        return static_cast<int>(items);
    }

private:
    /// Takes items up to the frame's end or the next frame's tag, and returns how many. Those
    /// outside any frame are dropped.
    int collect(const gr_complex* in, Index items)
    {
        const auto& tags = input_tags(static_cast<int>(items));
        for (const gr::tag_t& tag : tags) {
            const auto at = static_cast<Index>(tag.offset - nitems_read(0));
            if (pmt::eq(tag.key, name::frame) && at > 0)
                items = std::min(items, at);
            else if (pmt::eq(tag.key, name::frame))
                attempt("bad_tags", tag.key, [&] { begin_frame(tag.value); });
        }
        if (d_missing == 0)
            return static_cast<int>(items);

        items = std::min(items, d_missing);
        const Index position = d_air.cols() - d_missing;
        for (gr::tag_t tag : tags) {
            const auto at = static_cast<Index>(tag.offset - nitems_read(0));
            tag.offset = nitems_written(0) + position + at;
            if (at < items && !pmt::eq(tag.key, name::frame))
                d_tags.push_back(tag);
        }
        std::copy_n(in, items * d_antennas, d_air.col(position).data());
        d_missing -= items;
        if (d_missing == 0)
            finish_frame();
        return static_cast<int>(items);
    }

    void begin_frame(const pmt::pmt_t& value)
    {
        const formats::frame_tag tag = formats::read_frame_tag(value);
        const air::header next = d_limiter.header_for(tag);
        if (d_missing > 0)
            complain("bad_frames",
                     text("dropped frame ", d_header.frame, ": the next began before its end"));
        d_header = next;
        d_air.resize(d_antennas, air::lead_length + tag.frame_length);
        d_missing = tag.frame_length;
        d_frame_tag = value;
        d_tags.clear();
        d_flushed = false;
    }

    void finish_frame()
    {
        auto pilots = d_air.middleCols(air::lead_length, d_header.pilot_length);
        d_limiter.scale(pilots, d_limiter.pilot_factor(peak_of(pilots), d_header));
        auto data = d_air.rightCols(d_header.frame_length - d_header.pilot_length);
        d_limiter.scale(data, d_limiter.data_factor(peak_of(data), d_header));

        const Eigen::VectorXcf lead = d_codec.lead(d_header);
        for (Index t = 0; t < air::lead_length; ++t)
            d_air.col(t) = lead[t] * d_limiter.lead_beams().col(air::beam_of(t));
        add_item_tag(0, nitems_written(0), name::frame, d_frame_tag);
        for (const gr::tag_t& tag : d_tags)
            add_item_tag(0, tag);
        d_to_send = d_air.cols();
        count("frames");
    }

    /// At the end of the input, sends a last frame padded with silence, and then more silence.
    void flush()
    {
        if (d_missing > 0) {
            d_air.rightCols(std::exchange(d_missing, 0)).setZero();
            return finish_frame();
        }
        d_air.setZero(d_antennas, peak_limiter::flush_length);
        d_to_send = peak_limiter::flush_length;
        d_flushed = true;
    }

    peak_limiter d_limiter;
    const Index d_antennas;
    air::header_codec d_codec;
    air::header d_header;
    pmt::pmt_t d_frame_tag;
    std::vector<gr::tag_t> d_tags;
    Eigen::MatrixXcf d_air; // one air frame, a symbol in each column
    Index d_missing = 0, d_to_send = 0;
    bool d_flushed = true;
};

} // namespace

air_framer::sptr air_framer::make(Index antennas, double peak, double headroom_db)
{
    check_range("antennas", antennas, 1, antenna_limit);
    return gnuradio::make_block_sptr<air_framer_impl>(antennas, peak, headroom_db);
}

} // namespace gr::optipilot
