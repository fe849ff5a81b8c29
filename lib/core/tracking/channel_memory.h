// SPDX-License-Identifier: GPL-3.0-or-later
// What earlier frames taught: angles and powers, never phases.
#pragma once

#include "clutter_profile.h"

#include <gnuradio/optipilot/core/estimation.h>

#include <vector>

namespace gr::optipilot
{

/// A plane wave, with a constant-velocity Kalman filter on its sine.
struct tracked_path {
    double sine = 0.0, velocity = 0.0;
    double sine_variance = 0.0, covariance = 0.0, velocity_variance = 0.0;
    double restlessness = 0.0; ///< the variance that a frame adds to the sine, as learnt
    power_belief power;
    complex gain = 1.0; ///< the latest, which only the minimal strategy's pairing reads
};

/// The prior of the next channel: h = Σ βₗ·e(uₗ) + clutter, with independent gains of known power.
/// Paths are born from the clutter and die into it.
class channel_memory
{
public:
    channel_memory(const antenna_array& array, Index most_paths);

    const antenna_array& array() const { return *d_array; }
    const std::vector<tracked_path>& paths() const { return d_paths; }
    rvector sines() const;
    clutter_profile& clutter() { return d_clutter; }
    double energy() const { return path_energy() + d_clutter.total(); }

    /// Lets angles move and doubts grow.
    void age(Index frames, double noise_variance);

    /// \param sine, variance the posterior of the path's angle
    /// \param excess, sensitivity as for power_belief
    void observe_path(Index index, double sine, double variance, complex gain, double excess,
                      double sensitivity);
    /// Takes the paths that a full sounding of `channel` showed, and keeps of the old what the
    /// sounding does not contradict.
    void observe_sounding(const cvector& channel, const estimate& found, double noise_variance);

    /// Merges, drops and starts paths.
    void revise(double noise_variance);
    /// Starts a path on probation, unless one is there already.
    void suggest(double sine, double noise_variance);
    void set_most_paths(Index most_paths) { d_most_paths = static_cast<std::size_t>(most_paths); }

private:
    double path_energy() const;
    /// The closest path within `beamwidths`, or null.
    tracked_path* path_near(double sine, double beamwidths, const tracked_path* except = nullptr);
    tracked_path new_path(double sine, double beamwidths_off, power_belief power) const;
    void merge_and_drop(double noise_variance);
    void start_path(double noise_variance);

    antenna_array::sptr d_array;
    clutter_profile d_clutter;
    std::size_t d_most_paths;
    std::vector<tracked_path> d_paths;
};

} // namespace gr::optipilot
