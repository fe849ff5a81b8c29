// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/shifter_bank.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/shifter_formats.h"
#include "core/precoding/precoding.h"

namespace gr::optipilot
{
namespace
{

class shifter_bank_impl final : public shifter_bank, public one_to_one_block
{
public:
    explicit shifter_bank_impl(const shifter_network& network)
        : gr::block("shifter_bank", complex_port(network.chains()),
                    complex_port(network.antennas())),
          one_to_one_block({"changes"}), d_network(network)
    {
        set(shifter_steps::Zero(network.size()));
    }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        Index done = 0;
        const auto pass_until = [&](Index end) {
            apply_weights(
                d_weights, static_cast<const gr_complex*>(inputs[0]) + done * d_weights.cols(),
                end - done, static_cast<gr_complex*>(outputs[0]) + done * d_weights.rows());
            done = end;
        };
        for (const gr::tag_t& tag : input_tags(items)) {
            if (!pmt::eq(tag.key, formats::name::phases))
                continue;
            pass_until(static_cast<Index>(tag.offset - nitems_read(0)));
            if (attempt("bad_tags", tag.key,
                        [&] { set(formats::read_phases(tag.value, d_network)); }))
                count("changes");
        }
        pass_until(items);
        return items;
    }

private:
    void set(const shifter_steps& steps) { d_weights = d_network.matrix(steps).cast<gr_complex>(); }

    const shifter_network d_network;
    Eigen::MatrixXcf d_weights;
};

} // namespace

shifter_bank::sptr shifter_bank::make(Index antennas, const phase_shifters& shifters)
{
    return gnuradio::make_block_sptr<shifter_bank_impl>(shifter_network(shifters, antennas));
}

} // namespace gr::optipilot
