// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/pilot_extractor.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/model/user_checks.h"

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
          block_base({"frames", "bad_observations"}),
          d_user(check_range("user", user, 0, user_limit - 1))
    {
        message_port_register_out(name::feedback);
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
                    attempt("bad_tags", name::lost, [&] { report_lost(each->value); });
            for (; tag != next; ++tag)
                if (d_out && in_data() && !pmt::eq(tag->key, name::frame))
                    add_item_tag(0, nitems_written(0) + d_written, tag->key, tag->value,
                                 tag->srcid);
        }
        take(in + read, items - read);
        consume_each(items);
        return d_out ? static_cast<int>(d_written) : items;
    }

private:
    void send(const pmt::pmt_t& feedback)
    {
        publish(name::feedback, formats::with_user(feedback, d_user));
    }

    bool in_data() const
    {
        return d_position >= d_frame.pilot_length && d_position < d_frame.frame_length;
    }

    void begin_frame(const pmt::pmt_t& value)
    {
        const formats::frame_tag next = formats::read_frame_tag(value);
        if (d_position < d_frame.pilot_length)
            give_up("the next frame began before its pilots ended");
        d_frame = next;
        d_frame_tag = value;
        d_position = 0;
        d_observations.clear();
        count("frames");
    }

    /// A synchroniser has missed a frame, or lost this one halfway.
    void report_lost(const pmt::pmt_t& value)
    {
        send(formats::write_loss(formats::read_frame(value)));
        d_frame = {};
        d_position = 0;
    }

    /// Samples between tags. Those outside any frame are dropped.
    void take(const gr_complex* in, Index items)
    {
        const Index pilots = std::clamp<Index>(d_frame.pilot_length - d_position, 0, items);
        d_observations.insert(d_observations.end(), in, in + pilots);
        d_position += pilots;
        if (pilots > 0 && d_position == d_frame.pilot_length)
            report();

        const Index data = std::min(items - pilots, d_frame.frame_length - d_position);
        if (d_out && data > 0) {
            if (d_position == d_frame.pilot_length)
                add_item_tag(0, nitems_written(0) + d_written, name::frame, d_frame_tag);
            std::copy_n(in + pilots, data, d_out + d_written);
            d_written += data;
        }
        d_position += data;
    }

    void report()
    {
        if (!Eigen::Map<Eigen::VectorXcf>(d_observations.data(), d_frame.pilot_length).allFinite())
            give_up("a received pilot is not finite");
        else if (is_heard(name::feedback))
            send(formats::write_feedback(d_frame.frame, d_observations, d_frame.noise_variance));
    }

    void give_up(const char* reason)
    {
        complain("bad_observations", text("skipped frame ", d_frame.frame, ": ", reason));
        send(formats::write_loss(d_frame.frame));
    }

    const Index d_user;
    formats::frame_tag d_frame;
    pmt::pmt_t d_frame_tag;
    Index d_position = 0;
    std::vector<gr_complex> d_observations;
    gr_complex* d_out = nullptr;
    Index d_written = 0;
};

} // namespace

pilot_extractor::sptr pilot_extractor::make(Index user)
{
    return gnuradio::make_block_sptr<pilot_extractor_impl>(user);
}

} // namespace gr::optipilot
