// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "belief.h"

namespace gr::optipilot
{

/// Notices when the captured energy falls by more than its usual fading explains, and keeps the
/// state of the lock.
class lock_detector
{
public:
    tracker_state state() const { return d_state; }
    const std::optional<lock_alarm>& alarm() const { return d_alarm; }

    double usual_energy() const;
    bool is_drop(double energy) const;

    /// The channel has been seen whole, or there was nothing to see.
    void acquire(double energy, bool heard);
    /// \param heard whether anything stood out of the noise
    void observe(Index frame, double energy, bool alarming, bool heard);

private:
    void average(double energy);

    tracker_state d_state = tracker_state::acquiring;
    std::optional<lock_alarm> d_alarm;
    Index d_calm_frames = 0;
    double d_frames = 0.0, d_mean = 0.0, d_variance = 0.05; // of the energy's logarithm
};

} // namespace gr::optipilot
