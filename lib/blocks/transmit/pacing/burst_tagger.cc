// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/burst_tagger.h>

#include "blocks/messages/formats.h"
#include "blocks/messages/radio_formats.h"
#include "burst_schedule.h"
#include "core/numeric/checks.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

class burst_tagger_impl final : public burst_tagger, public block_base, public burst_source
{
public:
    burst_tagger_impl(Index antennas, double sample_rate, double start_time_s, double pause_s,
                      bool streams)
        : gr::block("burst_tagger", array_ports(antennas, streams), array_ports(antennas, streams)),
          d_width(streams ? 1 : antennas), d_bursts(*this, sample_rate, start_time_s, pause_s)
    {
        set_tag_propagation_policy(TPP_DONT);
        ask_for_buffer(4096);
    }

    burst_schedule& schedule() override { return d_bursts; }
    void pace(double radio_time_s, double lead_s) override { d_bursts.pace(radio_time_s, lead_s); }

    bool start() override
    {
        d_bursts.restart();
        return block_base::start();
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        Index items = d_bursts.items_due(
            std::min(room, *std::min_element(available.begin(), available.end())));
        if (items == 0)
            return 0;
        if (const auto most = d_bursts.items_until_cut())
            items = items_before_frame(std::min(items, *most));
        if (items == 0) { // the last item has already left, so the end needs one of its own
            for (void* out : outputs)
                std::fill_n(static_cast<gr_complex*>(out), d_width, gr_complex());
            d_bursts.end_burst(nitems_written(0));
            return 1;
        }
        d_bursts.pass(nitems_written(0), items);
        pass_tags(items);
        for (std::size_t port = 0; port < inputs.size(); ++port)
            std::copy_n(static_cast<const gr_complex*>(inputs[port]), items * d_width,
                        static_cast<gr_complex*>(outputs[port]));
        consume_each(static_cast<int>(items));
        return static_cast<int>(items);
    }

private:
    Index items_before_frame(Index items)
    {
        for (const gr::tag_t& tag : input_tags(items))
            if (pmt::eq(tag.key, formats::name::frame))
                return static_cast<Index>(tag.offset - nitems_read(0));
        return items;
    }

    void pass_tags(Index items)
    {
        namespace key = formats::radio_key;
        for (const gr::tag_t& tag : input_tags(items))
            if (!pmt::eq(tag.key, key::tx_time) && !pmt::eq(tag.key, key::tx_sob) &&
                !pmt::eq(tag.key, key::tx_eob))
                add_item_tag(0, tag.offset - nitems_read(0) + nitems_written(0), tag.key, tag.value,
                             tag.srcid);
    }

    const Index d_width; // of an item
    burst_schedule d_bursts;
};

} // namespace

burst_tagger::sptr burst_tagger::make(Index antennas, double sample_rate, double start_time_s,
                                      double pause_s, bool streams)
{
    return gnuradio::make_block_sptr<burst_tagger_impl>(
        check_range("antennas", antennas, 1, antenna_limit), sample_rate, start_time_s, pause_s,
        streams);
}

} // namespace gr::optipilot
