// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/precoder.h>

#include "blocks/base/framing_block.h"
#include "channel_knowledge.h"
#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"
#include "deferred_beam.h"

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
    precoder_impl(Index antennas, const frame_timing& timing, Index references, Index users)
        : gr::block("precoder", complex_port(users), complex_port(antennas)),
          framing_block(antennas, timing, references + 1), d_users(users),
          d_references(users, references), d_knowledge(antennas, users),
          d_newest_estimates(users, formats::no_frame)
    {
        for (Index user = 0; user < users; ++user)
            d_references.row(user) = reference_symbols(references, user);
        declare_counters({"idle_frames"});
        if (users > 1)
            declare_counters({"unserved"});
        add_input(name::estimate, [this](const pmt::pmt_t& message) {
            // An estimate that a later frame's has overtaken would turn the beam back.
            const formats::frame_number frame = formats::read_frame(message);
            constexpr formats::frame_number history = 1024; // further back, the count has restarted
            auto& newest = d_newest_estimates[check_user(formats::read_user(message), d_users)];
            if (frame < newest && frame > newest - history)
                return;
            newest = frame;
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
            } else if (d_position < d_references.cols()) {
                items = std::min(items, d_references.cols() - d_position);
                send(d_references.data() + d_position * d_users, items, to, next);
            } else {
                items = std::min(items, available[0] - read);
                send(in + read * d_users, items, to, next);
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
        d_deferred->symbols.insert(d_deferred->symbols.end(), symbols, symbols + items * d_users);
    }

    void tag_deferred()
    {
        if (d_deferred)
            add_item_tag(0, d_deferred_from, deferred_beam::key,
                         pmt::make_any(deferred_beam::sptr(std::exchange(d_deferred, nullptr))));
    }

    void on_adopted(const pmt::pmt_t& message) override
    {
        attempt("bad_messages", name::channel, [&] { d_knowledge.take_channels(message); });
        attempt("bad_messages", name::forecasts, [&] { d_knowledge.take_forecasts(message); });
    }

    void announce(std::uint64_t offset)
    {
        d_position = 0;
        d_length = d_frame_length - design().length;
        tag_deferred();
        if (d_knowledge.move_to(frame())) {
            const cmatrix weights = d_knowledge.weights();
            d_unserved = (weights.colwise().squaredNorm().array() == 0.0).count();
            d_beam = d_unserved < d_users ? std::make_shared<beamformer>(weights) : nullptr;
        }
        if (d_beam && d_unserved > 0)
            count("unserved", d_unserved);
        if (design().length > 0) {
            const pmt::pmt_t sent = formats::write_sent(design(), frame(), d_lockstep);
            add_item_tag(0, offset, name::pilots,
                         d_beam ? formats::with_in_use(sent, d_knowledge.in_use())
                                : formats::without_in_use(sent));
        }
        if (!d_beam) {
            add_item_tag(0, offset, name::idle, pmt::PMT_T);
            count("idle_frames");
        }
    }

    const Index d_users;
    Eigen::MatrixXcf d_references; // a row for each user
    channel_knowledge d_knowledge;
    Index d_unserved = 0; // users whom the beam leaves out
    std::shared_ptr<const beamformer> d_beam;
    bool d_defers = false;
    std::shared_ptr<deferred_beam> d_deferred; // not yet tagged
    std::uint64_t d_deferred_from = 0;
    std::vector<formats::frame_number> d_newest_estimates;
    Index d_position = 0, d_length = 0; // of the frame's data
};

} // namespace

precoder::sptr precoder::make(Index antennas, const frame_timing& timing, Index references,
                              Index users)
{
    check_range("antennas", antennas, 1, antenna_limit);
    check_range("references", references, 1, reference_limit);
    if (references < check_range("users", users, 1, user_limit))
        refuse("references is ", references, " and users is ", users,
               "; expected at least one reference symbol for each user");
    return gnuradio::make_block_sptr<precoder_impl>(antennas, timing, references, users);
}

} // namespace gr::optipilot
