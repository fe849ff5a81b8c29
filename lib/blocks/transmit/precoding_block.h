// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/framing_block.h"
#include "channel_knowledge.h"

namespace gr::optipilot
{

/// A framing block that also chooses each frame's beams, from the channels and forecasts that come
/// with the designs or on its `estimate` port.
class precoding_block : public framing_block
{
protected:
    precoding_block(Index antennas, const frame_timing& timing, Index references, Index users,
                    const std::optional<band>& ofdm = std::nullopt);

    /// For the frame begun last. Returns its `sent` record, or nothing if it has no pilots.
    pmt::pmt_t steer();
    /// Shape (N, users), and no columns in an idle frame.
    const Eigen::MatrixXcf& weights() const { return d_weights; }
    /// The same behind phase shifters.
    hybrid_beams weights(const shifter_network& network, const cvector& correction) const
    {
        return d_knowledge.weights(network, correction);
    }
    /// The channel that a user's rest on; over a band, on this occupied subcarrier.
    cvector channel(Index user, Index occupied = 0) const
    {
        return d_knowledge.channel(user, occupied);
    }
    bool is_idle() const { return d_weights.cols() == 0; }

    const Index d_users;
    Eigen::MatrixXcf d_references; ///< a row for each user
    const std::optional<band> d_band;

private:
    void on_adopted(const pmt::pmt_t& message) final;
    void learn_from(const pmt::pmt_t& message);

    channel_knowledge d_knowledge;
    Eigen::MatrixXcf d_weights;
    pmt::pmt_t d_stripped, d_stripped_from; // what the records of one design have in common
    Index d_unserved = 0;                   // users whom the beams leave out
    std::vector<formats::frame_number> d_newest_estimates;
};

} // namespace gr::optipilot
