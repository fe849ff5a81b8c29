// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/frame_scheduler.h"
#include "channel_knowledge.h"

namespace gr::optipilot
{

/// Chooses each frame's beams, from the channels and forecasts that come with the designs or on the
/// block's `estimate` port.
class beamformer
{
public:
    /// The symbols of each frame that pilots may not take, for the scheduler.
    static Index reserved_symbols(Index references, Index users);

    beamformer(block_base& block, frame_scheduler& scheduler, Index antennas, Index references,
               Index users, const std::optional<band>& ofdm);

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
    const formats::channels_in_use& in_use() const { return d_knowledge.in_use(); }
    bool is_idle() const { return d_weights.cols() == 0; }

    /// A row for each user.
    const Eigen::MatrixXcf& references() const { return d_references; }

private:
    void learn_from(const pmt::pmt_t& message);

    block_base& d_block;
    frame_scheduler& d_scheduler;
    const Index d_antennas, d_users;
    Eigen::MatrixXcf d_references;
    const std::optional<band> d_band;
    channel_knowledge d_knowledge;
    Eigen::MatrixXcf d_weights;
    pmt::pmt_t d_stripped, d_stripped_from; // what the records of one design have in common
    Index d_unserved = 0;                   // users whom the beams leave out
    std::vector<formats::frame_number> d_newest_estimates;
};

} // namespace gr::optipilot
