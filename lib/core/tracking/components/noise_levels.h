// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// The two variances that no state explains: the receiver's noise on each observation, and the
/// scatter on each antenna, which is the part of the channel that is new in each report. A Kalman
/// filter follows their logarithms (11).
class noise_levels
{
public:
    using vector = Eigen::Matrix<double, 2, 1, Eigen::DontAlign>;
    using matrix = Eigen::Matrix<double, 2, 2, Eigen::DontAlign>;

    double noise() const { return d_levels[0]; }
    double scatter() const { return d_levels[1]; }
    bool is_noise_given() const { return d_is_given; }

    /// Prepares for the next report.
    /// \param usual the scatter that it tends to where the reports say little
    void advance(double noise, bool is_given, double usual);
    /// \param score, information those of the log-likelihood, by the two logarithms
    void observe(const vector& score, const matrix& information);

    /// Adds to the levels, and no longer trusts them.
    void raise(double noise, double scatter);
    void scale(double noise_factor, double scatter_factor);

private:
    vector d_levels = vector::Zero();
    matrix d_covariance = matrix::Identity();
    double d_usual = 0.0;
    bool d_is_given = false;
};

} // namespace gr::optipilot
