// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/precoder.h>

#include "core/checks.h"
#include "core/precoding.h"
#include "framing_block.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class precoder_impl final : public precoder, public framing_block
{
public:
    precoder_impl(Index antennas, const frame_timing& timing, Index references)
        : gr::block("precoder", complex_port(), complex_port(antennas)),
          framing_block(antennas, timing, references + 1),
          d_references(reference_symbols(references))
    {
        declare_counters({"idle_frames"});
        add_input(name::estimate, [this](const pmt::pmt_t& message) {
            // An estimate that a later frame's has overtaken would turn the beam back.
            const formats::frame_number frame = formats::read_frame(message);
            constexpr formats::frame_number history = 1024; // further back, the count has restarted
            if (frame < d_newest_estimate && frame > d_newest_estimate - history)
                return;
            d_newest_estimate = frame;
            take_estimate(message);
        });
    }

    // A frame starts only when it has a symbol to send.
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
            const std::uint64_t from = nitems_read(0) + read, to = nitems_written(0) + written;
            if (d_position == d_length) {
                take_designs(tag, tags.end(), from + 1);
                if (!begin_frame())
                    break;
                announce(to);
            }
            gr_complex* next = out + written * d_antennas;
            Index items = std::min(d_length - d_position, room - written);
            if (!d_beam.has_weights()) {
                std::fill_n(next, items * d_antennas, gr_complex());
            } else if (d_position < d_references.size()) {
                items = std::min(items, d_references.size() - d_position);
                d_beam.apply(d_references.data() + d_position, items, next);
            } else {
                items = std::min(items, available[0] - read);
                d_beam.apply(in + read, items, next);
                take_designs(tag, tags.end(), from + items);
                for (; tag != tags.end() && tag->offset < from + items; ++tag)
                    if (!pmt::eq(tag->key, name::pilots))
                        add_item_tag(0, to + (tag->offset - from), tag->key, tag->value,
                                     tag->srcid);
                read += items;
            }
            written += items;
            d_position += items;
        }
        consume_each(static_cast<int>(read));
        return written > 0 ? static_cast<int>(written) : wait_for_design();
    }

private:
    void on_adopted(const pmt::pmt_t& message) override
    {
        if (formats::has_channel(message))
            attempt("bad_messages", name::channel, [&] {
                d_next_weights = maximum_ratio(formats::read_channel(message, d_antennas));
            });
    }

    void announce(std::uint64_t offset)
    {
        d_position = 0;
        d_length = d_frame_length - design().length;
        d_beam.set_weights(d_next_weights);
        if (design().length > 0)
            add_item_tag(0, offset, name::pilots,
                         formats::write_timed_design(design(), d_lockstep));
        if (!d_beam.has_weights()) {
            add_item_tag(0, offset, name::idle, pmt::PMT_T);
            count("idle_frames");
        }
    }

    const Eigen::VectorXcf d_references;
    beamformer d_beam;
    cmatrix d_next_weights;
    formats::frame_number d_newest_estimate = formats::no_frame;
    Index d_position = 0, d_length = 0; // of the frame's data
};

} // namespace

precoder::sptr precoder::make(Index antennas, const frame_timing& timing, Index references)
{
    check_range("antennas", antennas, 1, antenna_limit);
    check_range("references", references, 1, reference_limit);
    return gnuradio::make_block_sptr<precoder_impl>(antennas, timing, references);
}

} // namespace gr::optipilot
