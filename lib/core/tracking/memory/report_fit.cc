// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_fit.h"

#include "core/estimation/acquisition.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

/// Symbols that are whitened together, at a cost of their cube. Only a large array's soundings are
/// longer, and their symbols see next to independent parts of the remainder.
constexpr Index longest_block = 64;

/// Over a band, a peak must pass the detection threshold less this: a false path soon dies. A path
/// takes so many elements, and those just too weak to be seen hold about so many thresholds'
/// energy.
constexpr double band_margin = 1.5;
constexpr Index elements_for_path = 5;
constexpr double hidden_thresholds = 16.0;

} // namespace

report_fit::report_fit(const antenna_array& array, const band* ofdm, angle_spectrum& grid,
                       const report& seen, frame_prior prior)
    : d_grid(grid), d_prior(std::move(prior))
{
    path_prior paths = d_prior.paths;
    if (ofdm) {
        const double scale = 1.0 / std::sqrt(d_prior.noise_variance);
        d_pilots = scale * seen.pilots;
        d_observations = scale * seen.observations;
        d_log_determinant = double(d_pilots.cols()) * std::log(d_prior.noise_variance);
        paths.background.setZero(d_pilots.cols());
    } else {
        whiten(seen);
        paths.background = adjoint_product(d_pilots, d_prior.background);
    }
    d_fit.emplace(measurement{array, &d_pilots, d_observations, ofdm}, std::move(paths));
    d_fit->search_by_newton(1, 0.0); // however small: the place filters count on it
    d_fit->search_by_newton(4, ofdm ? 0.01 : 0.05);
}

void report_fit::whiten(const report& seen)
{
    const Index antennas = seen.pilots.rows(), symbols = seen.pilots.cols();
    d_pilots.resize(antennas, symbols);
    d_remainder_gain.resize(antennas, symbols);
    d_observations.resize(symbols);
    for (Index first = 0; first < symbols; first += longest_block) {
        const Index count = std::min(longest_block, symbols - first);
        const auto pilots = seen.pilots.middleCols(first, count);
        const cmatrix spread = d_grid.weighed(pilots, d_prior.variances);
        cmatrix covariance = adjoint_product(pilots, spread);
        covariance.diagonal().array() += d_prior.noise_variance;
        const cmatrix whitener = inverse_root(covariance);
        d_log_determinant -= 2.0 * whitener.diagonal().real().array().log().sum();
        product(pilots, whitener, d_pilots.middleCols(first, count));
        product(spread, whitener, d_remainder_gain.middleCols(first, count));
        d_observations.segment(first, count) =
            adjoint_product(whitener, seen.observations.segment(first, count));
    }
}

double report_fit::pursue(Index most_new, double least_noise)
{
    const measurement& data = d_fit->data();
    const auto elements = static_cast<double>(d_observations.size());
    const double floor = least_noise / d_prior.noise_variance;
    const auto level = [&] {
        const double spare = elements - 1.5 * static_cast<double>(d_fit->paths());
        return std::max(d_fit->residual().squaredNorm() / std::max(spare, 1.0), floor);
    };
    const double threshold =
        detection_threshold(d_grid.cells() * (data.ofdm->cyclic_prefix() + 1)) - band_margin;
    const Eigen::ArrayXd spread = newborn_spread * cells_of(data.array, data.ofdm);
    const Index room = std::min(
        {d_fit->paths() + most_new, d_observations.size() / elements_for_path, path_limit});
    pursue_paths(*d_fit, d_grid, room, 2, 0.01, [&](const path_peak& peak, path_prior& prior) {
        if (!(peak.energy > threshold * level()))
            return false;
        const double left = std::max(level() - peak.energy / elements, floor);
        prior.add(peak.place, left / peak.power, 0.5 * left / spread.square());
        return true;
    });
    d_noise_scale = level();
    d_hidden_energy = hidden_thresholds * threshold * d_noise_scale / energy_of(d_pilots);
    return d_noise_scale * d_prior.noise_variance;
}

double report_fit::misfit() const
{
    return d_fit->residual().squaredNorm() / static_cast<double>(d_observations.size());
}

report_fit::outcome report_fit::conclude() const
{
    const measurement& data = d_fit->data();
    outcome out;
    out.spread = d_fit->posterior(d_noise_scale, data.ofdm ? nullptr : &d_remainder_gain);
    out.result = paths_to_estimate(data.array, data.ofdm, d_fit->places(), d_fit->gains());
    out.result.predicted_error = out.spread.channel + d_hidden_energy;
    out.noise_scale = d_noise_scale;
    if (data.ofdm)
        return out;

    const cvector residual = d_fit->residual();
    out.result.channel += d_fit->common_phase() * d_prior.background;
    add_product(d_remainder_gain, residual, 1.0, out.result.channel);
    out.remainder_error = std::max(d_prior.variances.sum() - energy_of(d_remainder_gain), 0.0);
    out.scores = d_grid.amplitudes(product(d_pilots, std::conj(d_fit->common_phase()) * residual));
    // The common phase is measured on what was foreseen, and its error turns all of that.
    const cvector foreseen = d_prior.background + product(steering_at(data.array, d_fit->places()),
                                                          d_fit->prior().gains);
    out.result.predicted_error +=
        std::min(0.5 / (energy_of(adjoint_product(d_pilots, foreseen)) + 1e-300), 1.0) *
        d_prior.background.squaredNorm();
    // With A the paths as the pilots see them and K = AᴴA + gain weights, C⁻¹ = I − A·K⁻¹·Aᴴ.
    out.sensitivities.setZero(d_grid.size());
    d_grid.add_powers(d_pilots, 1.0, out.sensitivities);
    const rvector rounding = 1e-9 * out.sensitivities;
    d_grid.add_powers(product(d_pilots, d_fit->explained_space()), -1.0, out.sensitivities);
    out.sensitivities = out.sensitivities.cwiseMax(rounding);
    return out;
}

double report_fit::sensitivity_to(const cvector& change) const
{
    const cvector seen = adjoint_product(d_pilots, change);
    return std::max(seen.squaredNorm() - energy_of(adjoint_product(d_fit->explained_space(), seen)),
                    0.0);
}

} // namespace gr::optipilot
