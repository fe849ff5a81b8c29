// SPDX-License-Identifier: GPL-3.0-or-later
// Carries paths along a window of reports as it slides. path_fit on the stacked reports would build
// their exact Gram matrix, at the rows times the square of the unknowns: some ten times the cost of
// this whole step. As the window changes little from frame to frame, one step on an exact gradient
// and a separable curvature keeps up with the optimum.
#pragma once

#include "report_window.h"

#include <vector>

namespace gr::optipilot
{

/// A plane wave that keeps its Doppler shift: gain·exp((growth + j·doppler)·t)·e(wave + speed·t),
/// t frames after the newest report.
struct steady_path {
    complex gain;
    wave_vector wave;
    double doppler = 0.0, growth = 0.0;
    wave_vector speed = wave_vector::Zero();

    /// Those of the gain and of the direction hold at the window's centre.
    struct variances {
        double gain = 0.0, rate = 0.0; ///< the latter of the gain's change in a frame
        wave_vector wave = wave_vector::Zero(), speed = wave_vector::Zero();
        /// The share of them that is an error of the channel. The rest cancels against neighbours'.
        double own_share = 1.0;
    } variance = {};
    double delay = 0.0; ///< samples, over a band

    double power() const { return std::norm(gain); }
    complex gain_at(double time) const;
    /// Moves the time's origin.
    void advance(double frames);
};

/// A row for each path, at this time.
rmatrix cosines_at(const std::vector<steady_path>& paths, Index axes, double time);

struct window_step {
    double centre = 0.0;     ///< the reports' mean time
    double explained = 0.0;  ///< the share of their energy that the paths held before the step
    double resolution = 0.0; ///< the variance of a gain in a direction that is lit as most are
    double excess = 0.0;     ///< what they leave of an observation beyond its noise
    cvector residuals = {};  ///< after the step; empty if a path was dropped

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(centre, explained, resolution, excess, residuals);
    }
};

/// One Gauss-Newton step on all paths' gains, Doppler shifts, directions and delays together, and
/// on the growth and speed of the strong ones. It sets their variances, and drops the least
/// significant path if the others can stand in for it. \param align turns each report to the paths'
/// phase first \param moves whether the directions may change
window_step step_along(const antenna_array& array, angle_spectrum& grid, report_window& window,
                       std::vector<steady_path>& paths, bool align, bool moves);

} // namespace gr::optipilot
