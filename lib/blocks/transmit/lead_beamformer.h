// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/access_formats.h"
#include "blocks/messages/forecast_formats.h"
#include "peak_limiter.h"

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// Chooses the beams of each frame's preamble and header: along the channels of the users that are
/// heard, and in a sweep while any user is not. docs/explanation/range.md derives the shares.
class lead_beamformer
{
public:
    lead_beamformer(const antenna_array& array, const peak_limiter& limiter, Index users);

    /// A design without `access` is not a tracker's, and gets the broad beams. Throws if that entry
    /// is malformed.
    void take_design(const pmt::pmt_t& design);

    /// Sets beams() for this frame. Returns the direction that it sweeps, if any.
    /// \param correction each antenna's weight, which the channels were learnt through
    std::optional<formats::directions> steer(formats::frame_number frame,
                                             const formats::channels_in_use& in_use,
                                             const Eigen::VectorXcf& correction);
    /// Shape (N, beam_count), at the limiter's peak.
    const Eigen::MatrixXcf& beams() const { return d_beams; }

private:
    struct user_state {
        formats::user_access access;
        rmatrix likely;           // its directions, as cosines
        Eigen::VectorXcf channel; // of norm 1, or zero
        double energy = 0.0;      // that a beam along it delivers
        double certainty = 0.0;   // 1 − the predicted NMSE
    };

    void follow(user_state& user, const Eigen::Ref<const cmatrix>& channels, double error) const;
    double share_for(const user_state& user) const;
    void add(const Eigen::Ref<const Eigen::VectorXcf>& channel, double share,
             bool is_unpolarized = false);
    void add_direction(const wave_vector& wave, double share);
    /// The share of a channel of norm 1 that comes from this direction.
    double share_along(const wave_vector& wave, const Eigen::VectorXcf& channel) const;
    wave_vector next_direction(formats::frame_number frame);

    const antenna_array::sptr d_array;
    const Eigen::MatrixXcf d_broad;
    const double d_data_share; // a data symbol's energy over that of the lead
    std::vector<user_state> d_users;
    pmt::pmt_t d_design;
    bool d_is_told = false; // by that design, of the users
    Eigen::MatrixXcf d_narrow, d_beams;
    std::vector<bool> d_unpolarized; // for each narrow beam in use
    std::int64_t d_sought = 0,
                 d_served = 0; // frames in a row in which some user was sought, or none
    std::int64_t d_sweep_step = 0, d_likely_step = 0;
};

} // namespace gr::optipilot
