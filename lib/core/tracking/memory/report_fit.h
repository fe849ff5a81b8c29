// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimation/path_fit.h"
#include "core/model/report.h"
#include "core/model/spectrum.h"

namespace gr::optipilot
{

/// The standard deviation of the place of a path that a band's report has shown, in cells.
inline constexpr double newborn_spread = 0.3;

/// What is believed of a report's frame before it is read.
struct frame_prior {
    path_prior paths; ///< for a noise variance of 1
    /// The rest of the channel: its mean, and its variances on the grid. Empty over a band.
    cvector background;
    rvector variances;
    double noise_variance = 0.0;
};

/// The paper's ML update of gains and angles, with the belief as its prior and the rest of the
/// channel as coloured noise. It works after a change of variables that makes that noise white, of
/// variance 1.
class report_fit
{
public:
    report_fit(const antenna_array& array, const band* ofdm, angle_spectrum& grid,
               const report& seen, frame_prior prior);
    report_fit(const report_fit&) = delete;

    /// Over a band, one report is long enough to show new paths, and to measure what they leave.
    /// Returns that as a noise variance, of at least `least_noise`.
    double pursue(Index most_new, double least_noise);

    const frame_prior& prior() const { return d_prior; }
    const path_fit& paths() const { return *d_fit; }

    /// The squared innovation, over its expected value.
    double surprise() const { return d_fit->cost() / static_cast<double>(d_observations.size()); }
    /// The same for what neither the paths nor the rest explain.
    double misfit() const;
    /// −log p(y), up to a constant.
    double loss() const { return d_fit->cost() + d_log_determinant + d_fit->log_determinant(); }

    struct outcome {
        estimate result; ///< in the report's phase, with the error of the paths alone
        path_fit::spread spread;
        double noise_scale = 1.0; ///< by which the noise has turned out above the prior's
        /// For each direction f of the grid, fᴴM·C⁻¹·(y − ŷ) in the prior's phase, where C is the
        /// covariance that y was expected to have, and the variances of these.
        cvector scores;
        rvector sensitivities;
        double remainder_error = 0.0;
    };
    outcome conclude() const;
    /// xᴴM·C⁻¹·Mᴴx
    double sensitivity_to(const cvector& change) const;

private:
    void whiten(const report& seen);

    angle_spectrum& d_grid;
    frame_prior d_prior;
    cmatrix d_pilots;
    cvector d_observations;
    cmatrix d_remainder_gain; // from what the paths leave of the observations to the rest
    double d_log_determinant = 0.0, d_noise_scale = 1.0, d_hidden_energy = 0.0;
    std::optional<path_fit> d_fit;
};

} // namespace gr::optipilot
