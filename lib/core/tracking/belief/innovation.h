// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_state.h"
#include "core/estimation/path_fit.h"
#include "core/numeric/whitener.h"

namespace gr::optipilot
{

/// I₁(κ)/I₀(κ): the length of the mean of a phasor whose phase has a von Mises distribution.
double mean_phasor_length(double concentration);

/// One report against what a state predicts of it (4), and the update that follows from that.
class innovation
{
public:
    /// \param time         0, or the frames by which the report was overtaken, negative
    /// \param interference the variance of a burst on each observation
    innovation(const channel_state& state, const measurement& data, double time,
               double interference = 0.0);

    /// It keeps a pointer to the data.
    innovation(const channel_state&, measurement&&, double, double = 0.0) = delete;

    /// Takes other observations of the same pilots.
    void set_observations(const cvector& observations);

    double time() const { return d_time; }
    /// The predicted observations ŷ, and the sum of their energy and their variances.
    const cvector& prediction() const { return d_prediction; }
    double expected_energy() const { return d_expected_energy; }
    /// The energy that the paths put into the observations, if their phases are at random.
    double illumination() const
    {
        return d_paths.gain_powers().dot(
            d_seen.leftCols(d_paths.gains.size()).colwise().squaredNorm());
    }
    const whitener& covariance() const { return d_covariance; }
    /// The likeliest common phase of the report (5).
    complex phase() const { return d_phase; }
    /// The share of the information that the unknown phase leaves.
    double efficiency() const { return 1.0 - 1.0 / (1.0 + d_expected.squaredNorm()); }

    /// y − ŷ in the state's phase, whitened. It has a mean power of 1 if the state is right.
    const cvector& residual() const { return d_residual; }
    /// The same with the phase's uncertainty: the mean of the residual over that.
    cvector soft_residual() const { return d_alignment * d_observed - d_expected; }
    /// The negative log-likelihood of the report.
    double cost() const { return d_residual.squaredNorm() + d_covariance.log_determinant(); }
    /// The pilots as they bear on the residual: M·W. Over a band, at the remainder's delay.
    cmatrix whitened_pilots() const { return d_covariance.whiten(d_heard).adjoint(); }

    /// The report's own frame after the update, in the state's phase.
    struct posterior {
        rmatrix places;
        cvector gains, remainder;
        double remainder_delay;
        double error = 0.0, energy = 0.0; ///< the latter of the estimate
    };
    /// Updates the state, which must be the one that this was made from (7).
    /// \param moves whether the directions are followed
    posterior update(channel_state& state, bool moves) const;

private:
    void update_remainder(channel_state& state, const cmatrix& heard, const cvector& soft,
                          double efficiency, posterior& out) const;
    void update_levels(noise_levels& levels, const cvector& weighed, const cmatrix& heard) const;

    const measurement* d_data;
    double d_time, d_interference;
    path_moments d_paths;
    double d_lasting, d_scatter; // the variances of the remainder and of the scatter
    cmatrix d_heard;             // Mᴴ, turned by the remainder's delay
    cmatrix d_seen;   // the paths in the observations, and then their slopes along each axis
    cmatrix d_errors; // with the variances, a root of the covariance
    rvector d_variances;
    whitener d_covariance;
    cvector d_prediction, d_expected, d_observed, d_residual;
    double d_expected_energy;
    double d_alignment = 0.0; // how sure the phase is, from 0 to 1
    complex d_phase = 1.0;
};

/// The Gram matrix of the variation space of these paths, as a mean over the band.
cmatrix variation_gram(const antenna_array& array, const band* ofdm, const rmatrix& places);
/// The energy of an error whose coefficients in that space have this covariance.
double mean_square(const cmatrix& gram, const cmatrix& covariance);

/// The delay that the remainder is taken to have: that of the strongest path.
double remainder_delay(const path_moments& paths);

} // namespace gr::optipilot
