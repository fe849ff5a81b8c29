// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_fit.h"
#include "gain_follower.h"

#include <gnuradio/optipilot/core/calibration.h>

#include <random>

namespace gr::optipilot
{

/// What all users' reports teach of the antennas' gains. A gain_follower refines them in each
/// frame, and now and then a blind fit proposes others, which the caller tries out.
class gain_learner
{
public:
    /// On fewer antennas, a handful of paths is any channel at all.
    static constexpr Index least_antennas = 8;
    /// On fewer, gains that are far from the true ones can fit, with any slope.
    static constexpr Index ample_antennas = 32;

    /// The array must outlive it.
    explicit gain_learner(const antenna_array& array);

    /// Whether the gains are anything but 1.
    bool is_engaged() const { return d_follower.is_learning(); }
    const cvector& gains() const { return d_follower.gains(); }
    /// The share of the pilots' energy that should go to learning them.
    double probing_share() const;
    /// Counts the proposals that were adopted. What was learnt through earlier gains is void.
    Index epoch() const { return d_epoch; }
    /// Whether a proposal may come, and reports should be kept to try it on.
    bool may_propose() const { return d_scrambled || d_epoch > 0; }

    /// \param found the estimate of that report's frame, with the gains in it
    void observe(const report& seen, const estimate& found, const band* ofdm);
    /// Gains that are worth trying, if it is time for some.
    std::optional<blind_gains> propose();
    void adopt(const blind_gains& proposal);

    /// What to add to the cosines of a path that was fitted through these gains.
    const wave_vector& offset() const { return d_offset; }
    /// A path that was fitted at `seen` is truly at `known`.
    void anchor(const wave_vector& seen, const wave_vector& known);

    self_calibration status() const;

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_follower, d_snapshots, d_random, d_stride, d_reports, d_began, d_due, d_next_look,
            d_epoch, d_scrambled, d_has_offset, d_is_anchored, d_offset, d_error, d_doubt);
    }

private:
    void keep(const cvector& channel);
    void watch(const cvector& channel);

    const antenna_array& d_array;
    gain_follower d_follower;
    std::vector<channel_snapshot> d_snapshots; // from all along the time since d_began
    std::minstd_rand d_random;
    Index d_stride = 1;                          // reports for each snapshot
    Index d_reports = 0, d_began = 0, d_due = 0; // the last two count in the first
    Index d_next_look = 0, d_epoch = 0;
    bool d_scrambled = false, d_has_offset = false, d_is_anchored = false;
    wave_vector d_offset = wave_vector::Zero();
    double d_error = 1.0; // of the newest estimate, over its energy
    double d_doubt = 0.0; // how far the last blind fit was from the gains
};

} // namespace gr::optipilot
