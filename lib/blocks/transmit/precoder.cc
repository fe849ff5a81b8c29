// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/precoder.h>

#include "beamformer.h"
#include "core/model/shifter_network.h"
#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"
#include "element_order.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class precoder_impl final : public precoder, public block_base
{
public:
    precoder_impl(Index antennas, const frame_timing& timing, Index references, Index users,
                  const std::optional<phase_shifters>& shifters, const std::optional<band>& ofdm)
        : gr::block("precoder", complex_port(users), complex_port(antennas)), d_antennas(antennas),
          d_users(users), d_band(ofdm),
          d_scheduler(*this, antennas, timing, beamformer::reserved_symbols(references, users)),
          d_beamformer(*this, d_scheduler, antennas, references, users, ofdm)
    {
        if (ofdm) {
            d_occupied_number.assign(ofdm->subcarriers(), guard);
            for (Index k = 0; k < ofdm->occupied(); ++k)
                d_occupied_number[ofdm->subcarrier_of(k)] = k;
        }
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
        const Eigen::MatrixXcf& references = d_beamformer.references();
        Index read = 0, written = 0;
        while (written < room && read < available[0]) {
            const std::uint64_t from = nitems_read(0) + read, to = nitems_written(0) + written;
            if (d_position == d_length) {
                d_scheduler.take_designs(tag, tags.end(), from + 1);
                if (!d_scheduler.begin_frame())
                    break;
                announce(to);
            }
            gr_complex* next = out + written * d_antennas;
            Index items = std::min(d_length - d_position, room - written);
            if (d_band && !d_beamformer.is_idle()) // each resource element has weights of its own
                items = 1;
            if (d_beamformer.is_idle() || (d_band && next_subcarrier() == guard)) {
                std::fill_n(next, items * d_antennas, gr_complex());
            } else if (d_referenced < references.cols()) {
                items = std::min(items, references.cols() - d_referenced);
                precode(references.col(d_referenced).data(), items, next);
                d_referenced += items;
            } else {
                items = std::min(items, available[0] - read);
                precode(in + read * d_users, items, next);
                d_scheduler.take_designs(tag, tags.end(), from + items);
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
        return written > 0 ? static_cast<int>(written) : d_scheduler.wait_for_design();
    }

    bool start() override
    {
        d_position = d_length;
        d_scheduler.restart();
        return block_base::start();
    }

private:
    static constexpr Index guard = -1;

    void announce(std::uint64_t offset)
    {
        d_position = d_referenced = 0;
        if (d_band)
            d_order = element_order(*d_band, d_scheduler.design().length);
        d_length = d_scheduler.frame_length() - d_scheduler.design().length;
        if (const pmt::pmt_t sent = d_beamformer.steer())
            add_item_tag(0, offset, name::pilots, sent);
        if (d_beamformer.is_idle())
            add_item_tag(0, offset, name::idle, pmt::PMT_T);
        else if (d_shifters)
            d_beams =
                d_shifters->radiated(d_beamformer.weights(*d_shifters, cvector::Ones(d_antennas)))
                    .cast<gr_complex>();
    }

    /// Which of the occupied subcarriers the next item will reach, or `guard`.
    Index next_subcarrier() const
    {
        const auto item =
            static_cast<std::size_t>(d_scheduler.frame_length() - d_length + d_position);
        const auto element = item < d_order.size() ? static_cast<std::size_t>(d_order[item]) : item;
        return d_occupied_number[element % d_occupied_number.size()];
    }

    void precode(const gr_complex* symbols, Index items, gr_complex* out)
    {
        if (d_band)
            d_beams = d_beamformer.weights().middleRows(next_subcarrier() * d_antennas, d_antennas);
        apply_weights(d_band || d_shifters ? d_beams : d_beamformer.weights(), symbols, items, out);
    }

    const Index d_antennas, d_users;
    const std::optional<band> d_band;
    frame_scheduler d_scheduler;
    beamformer d_beamformer;
    std::optional<shifter_network> d_shifters;
    Eigen::MatrixXcf d_beams;             // behind the shifters, or on one subcarrier
    std::vector<Index> d_occupied_number; // of each subcarrier
    std::vector<Index> d_order;           // this frame's element_order()
    Index d_referenced = 0;               // reference symbols sent in this frame
    Index d_position = 0, d_length = 0;   // of the frame's data
};

} // namespace

precoder::sptr precoder::make(Index antennas, const frame_timing& timing, Index references,
                              Index users, const std::optional<phase_shifters>& shifters,
                              const std::optional<band>& ofdm)
{
    check_range("antennas", antennas, 1, antenna_limit);
    check_range("users", users, 1, user_limit);
    check_shifters(shifters, antennas, ofdm);
    if (ofdm) {
        check_range("antennas × subcarriers", antennas * ofdm->subcarriers(), 1, wideband_limit);
        if (timing.frame_length % ofdm->subcarriers() != 0)
            refuse("frame_length is ", timing.frame_length, "; expected a multiple of the ",
                   ofdm->subcarriers(), " subcarriers");
    }
    return gnuradio::make_block_sptr<precoder_impl>(antennas, timing, references, users, shifters,
                                                    ofdm);
}

} // namespace gr::optipilot
