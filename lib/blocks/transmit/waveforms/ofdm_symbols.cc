// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_symbols.h"

#include "air/ofdm/symbol_transform.h"
#include "blocks/base/block_base.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

using direction = air::symbol_transform::direction;

/// Whole symbols go straight from buffer to buffer, and only those that are cut take a detour.
template <typename Interface>
class symbol_block final : public Interface, public block_base
{
public:
    symbol_block(const char* name, const band& ofdm, Index antennas, direction way)
        : gr::block(name, complex_port(antennas), complex_port(antennas)), d_antennas(antennas),
          d_transform(ofdm, antennas, way), d_takes(d_transform.input_length()),
          d_makes(d_transform.output_length())
    {
        set_tag_propagation_policy(TPP_DONT);
        const Index wide = wide_buffer_items(antennas) / 4; // both buffers stay in the cache
        set_min_output_buffer(0, std::max(wide, 2 * d_makes));
        ask_for_input_buffer(std::max(wide, 2 * d_takes));
    }

    bool start() override
    {
        d_gathered = d_unsent = 0; // a restart empties the buffers
        d_moved.clear();
        return block_base::start();
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_unsent > 0 ? 0 : 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        Index read = 0, written = send_rest(out, room);
        while (written < room && read < available[0]) {
            const Index items = std::min(d_takes - d_gathered, available[0] - read);
            const bool whole = items == d_takes, fits = room - written >= d_makes;
            if (written > 0 && !(whole && fits)) // the next call may find it whole
                break;
            for (const gr::tag_t& tag : input_tags(items, read))
                d_moved.push_back(tag);
            const gr_complex* symbol =
                whole ? in + read * d_antennas : gather(in + read * d_antennas, items);
            read += items;
            if (!symbol)
                break;
            for (gr::tag_t& tag : d_moved) {
                tag.offset = nitems_written(0) + written;
                add_item_tag(0, tag);
            }
            d_moved.clear();
            if (fits) {
                d_transform.apply(symbol, out + written * d_antennas);
                written += d_makes;
            } else {
                d_output.resize(d_makes * d_antennas);
                d_transform.apply(symbol, d_output.data());
                d_unsent = d_makes;
                written = send_rest(out, room);
            }
        }
        consume_each(static_cast<int>(read));
        return static_cast<int>(written);
    }

private:
    /// The symbol, once it is complete.
    const gr_complex* gather(const gr_complex* in, Index items)
    {
        d_input.resize(d_takes * d_antennas);
        std::copy_n(in, items * d_antennas, d_input.data() + d_gathered * d_antennas);
        d_gathered = (d_gathered + items) % d_takes;
        return d_gathered == 0 ? d_input.data() : nullptr;
    }

    Index send_rest(gr_complex* out, Index room)
    {
        const Index items = std::min(room, d_unsent);
        if (items > 0)
            std::copy_n(&d_output[(d_makes - d_unsent) * d_antennas], items * d_antennas, out);
        d_unsent -= items;
        return items;
    }

    const Index d_antennas;
    air::symbol_transform d_transform;
    const Index d_takes, d_makes; // items of a symbol
    std::vector<gr_complex> d_input, d_output;
    Index d_gathered = 0, d_unsent = 0;
    std::vector<gr::tag_t> d_moved;
};

} // namespace

std::shared_ptr<ofdm_modulator> ofdm_modulator::make(const band& ofdm, Index antennas)
{
    check_range("antennas", antennas, 1, antenna_limit);
    return gnuradio::make_block_sptr<symbol_block<ofdm_modulator>>("ofdm_modulator", ofdm, antennas,
                                                                   direction::modulate);
}

std::shared_ptr<ofdm_demodulator> ofdm_demodulator::make(const band& ofdm)
{
    return gnuradio::make_block_sptr<symbol_block<ofdm_demodulator>>("ofdm_demodulator", ofdm, 1,
                                                                     direction::demodulate);
}

} // namespace gr::optipilot
