// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_levels.h"

#include <Eigen/LU>
#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A level's logarithm has this variance a priori, which is ±3 dB, and returns to its usual value
/// at this rate a report.
constexpr double log_variance = 0.5;
constexpr double return_rate = 0.01;
/// No report lowers a level by more than this factor.
constexpr double steepest_fall = 0.1;

} // namespace

void noise_levels::advance(double noise, bool is_given, double usual)
{
    d_is_given = is_given;
    d_levels[0] = noise;
    if (scatter() > 0.0 && d_usual > 0.0) {
        // The part of it that is no more than usual moves with that.
        const double own = std::max(scatter() - d_usual, 0.0);
        d_levels[1] = own + usual * std::min(scatter() / d_usual, 1.0);
        d_levels[1] *= 1.0 + return_rate * (std::min(usual / scatter(), 2.0) - 1.0);
    } else {
        d_levels[1] = usual;
    }
    d_usual = usual;
    d_covariance += 2.0 * return_rate * (log_variance * matrix::Identity() - d_covariance);
}

void noise_levels::observe(const vector& score, const matrix& information)
{
    const matrix free = vector(!d_is_given, 1.0).asDiagonal();
    d_covariance = (d_covariance.inverse() + free * information * free).inverse();
    const vector step = free * d_covariance * free * score;
    d_levels.array() *= (1.0 + step.array()).max(steepest_fall);
    // After a long step, the information was that of other levels.
    d_covariance.diagonal().array() += log_variance * step.array().square().min(1.0);
}

void noise_levels::raise(double noise, double scatter)
{
    d_levels += vector(noise, scatter);
    d_covariance.setIdentity();
}

void noise_levels::scale(double noise_factor, double scatter_factor)
{
    d_levels.array() *= Eigen::Array2d(noise_factor, scatter_factor);
    d_usual *= scatter_factor;
}

} // namespace gr::optipilot
