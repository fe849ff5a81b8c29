// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_follower.h"

#include "core/model/paths.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

/// Beyond this variance, a gain's error is no longer linear.
constexpr double most_variance = 0.05;
/// The share of the pilots' energy that tells of the gains. The rest lights the known paths.
constexpr double telling_share = 0.4;
/// The rate at which the noise follows the residuals, and the sums' memory from report to report.
constexpr double noise_rate = 0.1, forgetting = 0.99;
/// While the paths are still being found, their errors last too.
constexpr Index first_reports = 32, test_interval = 8;
/// The median beam's lasting pull, over that of chance, that shows wrong gains: while they are
/// taken to be right, and later. On calibrated arrays, ray-traced channels reach 2 to 3.
constexpr double first_alarm = 3.5, later_alarm = 1.8;
/// Wrong gains add to the estimates' error, so they are at most so many times that.
constexpr double most_over_error = 3.0;

} // namespace

gain_follower::gain_follower(Index antennas)
    : d_fourier(antennas), d_gains(cvector::Ones(antennas)), d_variances(rvector::Zero(antennas)),
      d_pulls(cvector::Zero(antennas)), d_scatter(d_variances)
{
}

void gain_follower::observe(const report& seen, const estimate& found, const band* ofdm)
{
    const auto symbols = static_cast<double>(seen.pilots.cols());
    const double energy = found.channel.squaredNorm() / double(found.subcarriers);
    if (!(energy > found.predicted_error))
        return;
    const cmatrix channels = channels_of_pilots(found, ofdm, seen.pilots.cols());
    const cvector residual = seen.observations - heard_through(channels, seen.pilots);
    const double left = residual.squaredNorm() / symbols,
                 least = std::max(found.noise_variance, 1e-10 * energy);
    d_noise += (d_reports == 0 ? 1.0 : noise_rate) * (std::max(left, least) - d_noise);
    if (++d_reports <= first_reports && !is_learning())
        return;

    const cmatrix paths = seen.pilots.cwiseProduct(channels.conjugate());
    const rvector lit = paths.rowwise().squaredNorm();
    const double precision = 1.0 / (std::max(d_noise, left) + d_variances.dot(lit) / symbols);
    const cvector pull = precision * product(paths, residual);
    if (!pull.allFinite())
        return;
    const rvector information = telling_share * precision * lit;
    if (is_learning()) {
        d_gains.array() *= (d_variances.array() * pull.array()).exp();
        d_gains *= std::sqrt(double(d_gains.size())) / d_gains.norm();
        d_variances.array() /= 1.0 + d_variances.array() * information.array();
    }

    cvector beams(pull.size());
    d_fourier.forward(pull / std::sqrt(double(pull.size())), beams);
    d_pulls = forgetting * d_pulls + beams;
    d_scatter = square(forgetting) * d_scatter + beams.cwiseAbs2();
    d_information = forgetting * d_information + information.mean();
    if (d_reports % test_interval == 0)
        test_for_change(found.predicted_error / energy);
}

void gain_follower::test_for_change(double relative_error)
{
    const double lasting =
        median_of(d_pulls.array().abs2() / (d_scatter.array() + 1e-300)) / std::log(2.0);
    // The median of few beams strays further. A rich channel's errors also last in all of them.
    const double antenna_ratio = std::max(64.0 / double(d_gains.size()), 1.0);
    const double chance =
        is_learning() || antenna_ratio <= 2.0 ? std::sqrt(antenna_ratio) : antenna_ratio;
    if (lasting - 1.0 < chance * ((is_learning() ? later_alarm : first_alarm) - 1.0))
        return;
    const double shown = (lasting - 1.0) * median_of(d_scatter) / (square(d_information) + 1e-300);
    d_variances =
        d_variances.cwiseMax(std::min({shown, most_over_error * relative_error, most_variance}));
}

void gain_follower::replace(const cvector& gains)
{
    const double change = (gains.cwiseQuotient(d_gains).array() - 1.0).abs2().mean();
    d_variances = (d_variances.array() + change).min(most_variance);
    d_gains = gains;
    d_pulls.setZero();
    d_scatter.setZero();
    d_information = 0.0;
}

} // namespace gr::optipilot
