// SPDX-License-Identifier: GPL-3.0-or-later
#include "bayes_update.h"

#include "core/estimation/path_fit.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

constexpr double search_beamwidths = 0.5;

/// The frame after a change of variables that makes noise plus clutter white, of variance 1.
struct whitened_frame {
    cmatrix pilots;
    cvector observations;
    cmatrix clutter_gain; ///< from what the paths leave of the observations to the clutter
};

whitened_frame whiten(angle_spectrum& grid, const rvector& clutter, const cmatrix& pilots,
                      const cvector& observations, double noise_variance)
{
    cmatrix spread(pilots.rows(), pilots.cols());
    for (Index k = 0; k < pilots.cols(); ++k) {
        grid.transform(pilots.col(k).data());
        grid.weigh_and_return(clutter, spread.col(k).data());
    }
    cmatrix covariance = adjoint_product(pilots, spread);
    covariance.diagonal().array() += noise_variance;
    const cmatrix whitener = inverse_root(covariance);
    return {product(pilots, whitener), adjoint_product(whitener, observations),
            product(spread, whitener)};
}

path_prior prior_of(const channel_memory& memory, bool move_angles)
{
    const auto& paths = memory.paths();
    const auto count = static_cast<Index>(paths.size());
    path_prior prior{memory.sines(),
                     move_angles ? search_beamwidths * memory.array().beamwidth() : 0.0,
                     rvector(count), rvector(count)};
    for (Index l = 0; l < count; ++l) {
        prior.gain_weights[l] = 1.0 / paths[l].power.mean;
        prior.sine_weights[l] = 0.5 / paths[l].sine_variance;
    }
    return prior;
}

/// The clutter's posterior variance, corrected for the limits of the profile itself. Noise leaves a
/// few σ² of false clutter in it, and some real energy is always too weak to have been found:
/// more of it where more paths have been.
double clutter_error(double variance, const channel_memory& memory, double noise_variance)
{
    const double channel_energy = memory.energy();
    const auto paths = static_cast<double>(memory.paths().size() + 1);
    const double false_clutter = std::min(12.0 * noise_variance, 0.3 * channel_energy);
    return 1.6 * variance * (variance / (variance + false_clutter + 1e-300)) +
           0.03 * std::sqrt(paths * channel_energy * noise_variance);
}

/// Adds sign·|fᴴx|², for each column x and grid beam f.
void add_spectra(angle_spectrum& grid, const cmatrix& columns, double sign, rvector& total)
{
    for (Index k = 0; k < columns.cols(); ++k) {
        grid.transform(columns.col(k).data());
        grid.add_power(sign, total);
    }
}

} // namespace

frame_outcome update_from_pilots(channel_memory& memory, const cmatrix& pilots,
                                 const cvector& observations, double noise_variance,
                                 bool move_angles)
{
    angle_spectrum& grid = memory.clutter().grid();
    const rvector clutter = memory.clutter().likely();
    const whitened_frame frame = whiten(grid, clutter, pilots, observations, noise_variance);

    const path_prior prior = prior_of(memory, move_angles);
    path_fit fit(memory.array(), &frame.pilots, frame.observations, prior);
    if (move_angles) {
        fit.search_by_newton(1, 0.0); // however small: the angle filters count on it
        fit.search_by_newton(4, 0.05);
    }
    const cvector residual = fit.residual();
    const path_fit::spread doubt = fit.posterior(1.0, &frame.clutter_gain);

    estimate out = fit.paths_found();
    add_product(frame.clutter_gain, residual, 1.0, out.channel);
    out.noise_variance = noise_variance;
    out.predicted_error =
        doubt.channel + clutter_error(std::max(clutter.sum() - energy_of(frame.clutter_gain), 0.0),
                                      memory, noise_variance);

    // With A the paths as the pilots see them and K = AᴴA + 1/power, C⁻¹ = I − A·K⁻¹·Aᴴ.
    rvector sensitivities = rvector::Zero(grid.size());
    add_spectra(grid, frame.pilots, 1.0, sensitivities);
    add_spectra(grid, product(frame.pilots, fit.explained_space()), -1.0, sensitivities);
    memory.clutter().observe(clutter, grid.power(product(frame.pilots, residual)), sensitivities,
                             noise_variance);
    for (Index l = 0; l < prior.sines.size(); ++l) {
        const double weight = prior.gain_weights[l];
        const double sensitivity = std::max(weight * (1.0 - weight * doubt.gains[l]), 0.0);
        memory.observe_path(l, fit.sines()[l], doubt.sines[l], fit.gains()[l],
                            std::norm(weight * fit.gains()[l]) - sensitivity, sensitivity);
    }
    return {out, residual.squaredNorm() / static_cast<double>(residual.size())};
}

} // namespace gr::optipilot
