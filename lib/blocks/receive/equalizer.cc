// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/equalizer.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"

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
          block_base({"frames", "idle_frames", "bad_references"}),
          d_references(reference_symbols(references, user))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int items = std::min(room, available[0]);
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        d_out = static_cast<gr_complex*>(outputs[0]);
        d_written = 0;
        Index read = 0;
        for (const gr::tag_t& tag : input_tags(items)) {
            const auto at = static_cast<Index>(tag.offset - nitems_read(0));
            take(in + read, at - read);
            read = at;
            if (pmt::eq(tag.key, name::frame))
                attempt("bad_tags", tag.key, [&] { begin_frame(tag.value); });
            else if (d_position >= d_references.size() && d_position < d_length)
                add_item_tag(0, nitems_written(0) + d_written, tag.key, tag.value, tag.srcid);
        }
        take(in + read, items - read);
        consume_each(items);
        return static_cast<int>(d_written);
    }

private:
    void begin_frame(const pmt::pmt_t& value)
    {
        const formats::frame_tag frame = formats::read_frame_tag(value);
        d_frame_tag = value;
        d_length = frame.idle ? 0 : frame.frame_length - frame.pilot_length;
        d_position = 0;
        d_correlation = 0.0;
        count("frames");
        if (frame.idle)
            count("idle_frames");
    }

    /// Samples between tags. Those outside any frame are dropped.
    void take(const gr_complex* in, Index items)
    {
        items = std::min(items, d_length - d_position);
        for (; items > 0 && d_position < d_references.size(); --items)
            d_correlation += complex(*in++) * std::conj(complex(d_references[d_position++]));
        if (items == 0)
            return;
        if (d_position == d_references.size())
            begin_payload();
        Eigen::Map<Eigen::VectorXcf> out(d_out + d_written, items);
        if (d_correction == gr_complex())
            out.setZero();
        else
            out = d_correction * Eigen::Map<const Eigen::VectorXcf>(in, items);
        d_written += items;
        d_position += items;
    }

    void begin_payload()
    {
        add_item_tag(0, nitems_written(0) + d_written, name::frame, d_frame_tag);
        d_correction = gr_complex(static_cast<double>(d_references.size()) / d_correlation);
        if (!std::isfinite(std::abs(d_correction))) {
            d_correction = 0.0f; // the symbols are lost, but those after them keep their places
            complain("bad_references",
                     "a frame's reference symbols are zero or not finite; its payload is zeroed");
        }
    }

    const Eigen::VectorXcf d_references;
    pmt::pmt_t d_frame_tag;
    Index d_position = 0, d_length = 0; // of the frame's data
    complex d_correlation;
    gr_complex d_correction;
    gr_complex* d_out = nullptr;
    Index d_written = 0;
};

} // namespace

equalizer::sptr equalizer::make(Index references, Index user)
{
    check_range("references", references, 1, reference_limit);
    if (check_range("user", user, 0, user_limit - 1) >= references)
        refuse("user is ", user, " and references is ", references,
               "; expected at least one reference symbol for each user");
    return gnuradio::make_block_sptr<equalizer_impl>(references, user);
}

} // namespace gr::optipilot
