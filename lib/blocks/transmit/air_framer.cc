// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/air_framer.h>

#include "air/frame/air_frame.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/numeric/checks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr Index sample_limit = 1 << 25; // of one frame on all antennas: 256 MiB
constexpr Index flush_length = 64;      // silent symbols that push the last frame through filters

/// The largest modulus, or infinity if any is not finite.
double peak_of(const Eigen::Ref<const Eigen::MatrixXcf>& values)
{
    if (values.size() == 0)
        return 0.0;
    const float largest = values.cwiseAbs2().maxCoeff<Eigen::PropagateNaN>();
    return std::isfinite(largest) ? std::sqrt(double{largest}) : INFINITY;
}

class air_framer_impl final : public air_framer, public block_base
{
public:
    air_framer_impl(Index antennas, double peak, double headroom_db)
        : gr::block("air_framer", complex_port(antennas), complex_port(antennas)),
          block_base({"frames", "pilot_backoffs", "data_backoffs", "bad_frames"}),
          d_antennas(antennas),
          // Rounding must not carry a sample over the limit.
          d_peak(check_between("peak", peak, 1e-12, 1e12) * (1.0 - 1e-6)),
          // One antenna never carries more than a symbol's whole energy.
          d_gain(
              d_peak *
              std::sqrt(std::max(
                  antennas *
                      std::pow(10.0, -check_between("headroom_db", headroom_db, 0.0, 60.0) / 10.0),
                  1.0))),
          d_beams(air::broad_beams(antennas) * static_cast<float>(d_peak))
    {
        set_tag_propagation_policy(TPP_DONT);
        ask_for_wide_buffer(antennas);
    }

    double gain() const override { return d_gain; }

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
    bool input_has_ended() const
    {
        const gr::buffer_reader_sptr input = detail()->input(0);
        const gr::thread::scoped_lock lock(*input->mutex());
        return input->done() && input->items_available() == 0;
    }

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
        check_range("frame_length", tag.frame_length, 1,
                    std::min(air::frame_length_limit, sample_limit / d_antennas));
        check_range("pilot_length", tag.pilot_length, 0, air::pilot_length_limit);
        if (d_missing > 0)
            complain("bad_frames",
                     text("dropped frame ", d_header.frame, ": the next began before its end"));
        d_header = {tag.frame, tag.frame_length, tag.pilot_length, 0, tag.idle};
        d_air.resize(d_antennas, air::lead_length + tag.frame_length);
        d_missing = tag.frame_length;
        d_frame_tag = value;
        d_tags.clear();
        d_flushed = false;
    }

    void finish_frame()
    {
        auto pilots = d_air.middleCols(air::lead_length, d_header.pilot_length);
        const double steps = std::ceil(20.0 * std::log10(excess(pilots)) / air::backoff_step_db);
        d_header.backoff = static_cast<Index>(std::min<double>(steps, air::backoff_limit));
        scale(pilots, steps <= air::backoff_limit ? d_header.backoff_factor() : INFINITY,
              "pilot_backoffs");
        // The data's own reference symbols tell the user its scale.
        auto data = d_air.rightCols(d_header.frame_length - d_header.pilot_length);
        scale(data, excess(data), "data_backoffs");

        const Eigen::VectorXcf lead = d_codec.lead(d_header);
        for (Index t = 0; t < air::lead_length; ++t)
            d_air.col(t) = lead[t] * d_beams.col(air::beam_of(t));
        add_item_tag(0, nitems_written(0), name::frame, d_frame_tag);
        for (const gr::tag_t& tag : d_tags)
            add_item_tag(0, tag);
        d_to_send = d_air.cols();
        count("frames");
    }

    /// The factor, 1 or more, by which these symbols must be weakened.
    double excess(const Eigen::Ref<const Eigen::MatrixXcf>& symbols) const
    {
        const double factor = peak_of(symbols) * d_gain / d_peak;
        return factor > 1.0 + 3e-7 ? factor : 1.0;
    }

    void scale(Eigen::Ref<Eigen::MatrixXcf> symbols, double backoff, const char* counter)
    {
        if (std::isinf(backoff)) {
            complain("bad_frames",
                     text("frame ", d_header.frame,
                          " has samples that are huge or not finite; that part is silenced"));
            symbols.setZero();
            return;
        }
        symbols *= static_cast<float>(d_gain / backoff);
        count(counter, backoff > 1.0);
    }

    /// At the end of the input, sends a last frame padded with silence, and then more silence.
    void flush()
    {
        if (d_missing > 0) {
            d_air.rightCols(std::exchange(d_missing, 0)).setZero();
            return finish_frame();
        }
        d_air.setZero(d_antennas, flush_length);
        d_to_send = flush_length;
        d_flushed = true;
    }

    const Index d_antennas;
    const double d_peak, d_gain;
    const Eigen::MatrixXcf d_beams;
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
