// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/precoder.h>

#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"
#include "precoding_block.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class precoder_impl final : public precoder, public precoding_block
{
public:
    precoder_impl(Index antennas, const frame_timing& timing, Index references, Index users,
                  const std::optional<phase_shifters>& shifters)
        : gr::block("precoder", complex_port(users), complex_port(antennas)),
          precoding_block(antennas, timing, references, users)
    {
        if (shifters)
            d_shifters.emplace(*shifters, antennas).check_users(users);
        ask_for_wide_buffer(antennas);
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
            if (is_idle()) {
                std::fill_n(next, items * d_antennas, gr_complex());
            } else if (d_position < d_references.cols()) {
                items = std::min(items, d_references.cols() - d_position);
                apply_weights(beams(), d_references.col(d_position).data(), items, next);
            } else {
                items = std::min(items, available[0] - read);
                apply_weights(beams(), in + read * d_users, items, next);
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

    bool start() override
    {
        d_position = d_length;
        return framing_block::start();
    }

private:
    void announce(std::uint64_t offset)
    {
        d_position = 0;
        d_length = d_frame_length - design().length;
        if (const pmt::pmt_t sent = steer())
            add_item_tag(0, offset, name::pilots, sent);
        if (is_idle())
            add_item_tag(0, offset, name::idle, pmt::PMT_T);
        else if (d_shifters)
            d_shifted = d_shifters->radiated(weights(*d_shifters, cvector::Ones(d_antennas)))
                            .cast<gr_complex>();
    }

    const Eigen::MatrixXcf& beams() const { return d_shifters ? d_shifted : weights(); }

    std::optional<shifter_network> d_shifters;
    Eigen::MatrixXcf d_shifted;
    Index d_position = 0, d_length = 0; // of the frame's data
};

} // namespace

precoder::sptr precoder::make(Index antennas, const frame_timing& timing, Index references,
                              Index users, const std::optional<phase_shifters>& shifters)
{
    check_range("antennas", antennas, 1, antenna_limit);
    check_range("users", users, 1, user_limit);
    return gnuradio::make_block_sptr<precoder_impl>(antennas, timing, references, users, shifters);
}

} // namespace gr::optipilot
