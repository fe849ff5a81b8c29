// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/components/noise_levels.h"
#include "core/tracking/components/path_filter.h"
#include "core/tracking/components/remainder_filter.h"

namespace gr::optipilot
{

/// All that is believed of a channel at the newest report (1): paths, a remainder that has a
/// memory, and scatter that has none.
struct channel_state {
    channel_state(const antenna_array& array, const band* ofdm);

    path_filter paths;
    remainder_filter remainder;
    noise_levels levels;

    double antennas() const { return static_cast<double>(remainder.mean.size()); }
    /// E‖h‖², without and with the scatter.
    double known_energy() const { return paths.power() + remainder.energy(); }
    double energy() const { return known_energy() + antennas() * levels.scatter(); }
    /// The remainder's, so many frames from now.
    double remainder_variance(double time) const;
    /// Whether anything stands out of the noise.
    bool is_heard() const;

    void advance(double frames);
    /// Multiplies the channel's energy by this, and the noise too if `with_noise`.
    void scale(double factor, bool with_noise);
    /// Hands the scatter to the remainder if paths leave much of the channel, and ends a remainder
    /// that holds no more than its error.
    void revise_remainder();

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(paths, remainder, levels);
    }
};

} // namespace gr::optipilot
