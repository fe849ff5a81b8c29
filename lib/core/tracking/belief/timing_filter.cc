// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing_filter.h"

#include "core/model/delay_grid.h"
#include "model_selection.h"

namespace gr::optipilot
{
namespace
{

/// Each report's share in the jitter, if it shows the timing to this many samples or better.
constexpr double jitter_rate = 0.05, telling_error = 0.1;
/// Samples, within which the main lobe of a delay's correlation is close to a parabola.
constexpr double longest_step = 0.3;
constexpr int newton_steps = 3;

cvector undelayed(const cvector& observations, const rvector& rates, double delay)
{
    return observations.cwiseProduct(delay_turns(rates, rvector::Constant(1, -delay)));
}

} // namespace

cvector timing_filter::undo(const band& ofdm, const cvector& observations) const
{
    return undelayed(observations, pilot_phase_rates(ofdm, observations.size()), d_delay);
}

void timing_filter::observe(const measurement& data, const innovation& left)
{
    const whitener& covariance = left.covariance();
    const cvector expected = covariance.whiten(left.prediction());
    if (!(expected.squaredNorm() > 0.0))
        return;
    const rvector rates = pilot_phase_rates(*data.ofdm, data.observations.size());
    const auto residual = [&](double delay) -> cvector {
        const cvector seen = covariance.whiten(undelayed(data.observations, rates, delay));
        return std::conj(phase_of(expected.dot(seen))) * seen - expected;
    };
    // The prediction's slope by the delay, less what a common phase can do as well.
    cvector slope = covariance.whiten(complex(0.0, 1.0) * rates.cwiseProduct(left.prediction()));
    slope -= complex(0.0, expected.dot(slope).imag() / expected.squaredNorm()) * expected;
    const double variance = 0.5 / (slope.squaredNorm() + 1e-300);
    const auto refined = [&](double delay) {
        for (int step = 0; step < newton_steps; ++step)
            delay += std::clamp(2.0 * variance * slope.dot(residual(delay)).real(), -longest_step,
                                longest_step);
        return delay;
    };

    // A channel that has changed says nothing of the timing.
    const auto fits = [&](double cost) {
        return cost < 2.0 * double(rates.size()) + 0.25 * expected.squaredNorm();
    };
    const double near = refined(0.0);
    if (fits(residual(near).squaredNorm()))
        d_jitter += jitter_rate * std::min(square(telling_error) / variance, 1.0) *
                    (square(near) - variance - d_jitter);
    const double jitter = std::max(d_jitter, 0.0);
    double change = near * jitter / (jitter + variance);

    // The timing may also have jumped, as when the user takes it from another path.
    const delay_grid grid(data.ofdm);
    const cvector products = data.observations.cwiseProduct(left.prediction().conjugate())
                                 .cwiseProduct(covariance.precisions());
    const rvector matches =
        product(products.transpose(), grid.undoing(rates.size())).cwiseAbs2().transpose();
    for (const double other : {near, refined(grid.at(position_of_largest(matches)))}) {
        const double cost = residual(other).squaredNorm();
        if (fits(cost) &&
            residual(change).squaredNorm() - cost >
                std::max(cost / double(rates.size()), 1.0) * sudden_threshold(grid.size()))
            change = other;
    }
    const auto reach = static_cast<double>(data.ofdm->cyclic_prefix());
    d_delay = std::clamp(d_delay + change, -reach, reach);
}

} // namespace gr::optipilot
