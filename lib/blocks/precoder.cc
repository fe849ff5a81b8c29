// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/precoder.h>

#include "core/checks.h"
#include "core/precoding.h"
#include "deferred_beam.h"
#include "framing_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/optipilot/pilot_inserter.h>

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
            if (!d_beam) {
                std::fill_n(next, items * d_antennas, gr_complex());
            } else if (d_position < d_references.size()) {
                items = std::min(items, d_references.size() - d_position);
                send(d_references.data() + d_position, items, to, next);
            } else {
                items = std::min(items, available[0] - read);
                send(in + read, items, to, next);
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
        tag_deferred();
        consume_each(static_cast<int>(read));
        return written > 0 ? static_cast<int>(written) : wait_for_design();
    }

    bool start() override
    {
        d_position = d_length;
        const gr::buffer_sptr output = detail()->output(0);
        d_defers = output->nreaders() == 1 &&
                   std::dynamic_pointer_cast<pilot_inserter>(output->reader(0)->link());
        return framing_block::start();
    }

private:
    void send(const gr_complex* symbols, Index items, std::uint64_t offset, gr_complex* out)
    {
        if (!d_defers)
            return d_beam->apply(symbols, items, out);
        if (!d_deferred) {
            d_deferred = std::make_shared<deferred_beam>(deferred_beam{d_beam, {}});
            d_deferred_from = offset;
        }
        d_deferred->symbols.insert(d_deferred->symbols.end(), symbols, symbols + items);
    }

    void tag_deferred()
    {
        if (d_deferred)
            add_item_tag(0, d_deferred_from, deferred_beam::key,
                         pmt::make_any(deferred_beam::sptr(std::exchange(d_deferred, nullptr))));
    }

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
        tag_deferred();
        if (d_next_weights.size() > 0)
            d_beam = std::make_shared<beamformer>(std::exchange(d_next_weights, {}));
        if (design().length > 0)
            add_item_tag(0, offset, name::pilots,
                         formats::write_sent(design(), frame(), d_lockstep));
        if (!d_beam) {
            add_item_tag(0, offset, name::idle, pmt::PMT_T);
            count("idle_frames");
        }
    }

    const Eigen::VectorXcf d_references;
    std::shared_ptr<const beamformer> d_beam;
    bool d_defers = false;
    std::shared_ptr<deferred_beam> d_deferred; // not yet tagged
    std::uint64_t d_deferred_from = 0;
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
