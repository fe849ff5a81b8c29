// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/pulse.h"
#include "core/model/shifter_network.h"

namespace gr::optipilot::air
{

struct phase_change {
    Index sample; ///< from the frame's first
    shifter_steps steps;
};

/// Splits each of a frame's beams into a setting of phase shifters and the chains' baseband.
///
/// The shifters switch between two symbols' centres, in the midst of a dozen pulses. So a pilot
/// reaches the user mixed with its neighbours, and heard_pilots() says how.
class beam_switch
{
public:
    explicit beam_switch(const shifter_network& network);

    const shifter_network& network() const { return d_network; }

    /// Starts a frame. Returns the chains' weights, of no higher modulus than those given.
    /// \param beams as the antennas should carry them, of one modulus
    const Eigen::MatrixXcf& take_lead(const Eigen::MatrixXcf& beams);
    /// Returns the chains' symbols.
    /// \param pilots as the antennas should carry them
    Eigen::MatrixXcf take_pilots(const Eigen::MatrixXcf& pilots);
    /// Returns the chains' weights.
    Eigen::MatrixXcf take_data(const hybrid_beams& beams);

    const std::vector<phase_change>& changes() const { return d_changes; }

    /// What the user's matched filter gives at each pilot, as the antennas carry it: shape (N, T).
    /// The arguments are the chains' final symbols, with the data's first segment or none of it.
    cmatrix heard_pilots(const lead_symbols& lead, const Eigen::MatrixXcf& pilots,
                         const Eigen::MatrixXcf& data) const;

private:
    void add_change(Index symbol, const shifter_steps& steps);

    const shifter_network d_network;
    Eigen::MatrixXcf d_lead;
    std::vector<phase_change> d_changes; // the lead's, and then the frame's own
    Index d_pilots = 0;
};

} // namespace gr::optipilot::air
