// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// Where the search starts, how far it may go, and what is believed beforehand.
struct path_prior {
    rvector sines;
    double window = 0.0; ///< the most that a sine may move; 0 fixes the angles
    /// σ²/E|βₗ|² and σ²/(2·var uₗ). Empty for plain maximum likelihood.
    rvector gain_weights = {};
    rvector sine_weights = {};
};

/// Fits y ≈ Mᴴ·Σ βₗ·e(uₗ) by variable projection: the gains are solved exactly for each set of
/// angles, so only the angles are searched. The array, pilots and observations must outlive it.
class path_fit
{
public:
    /// \param pilots null when the observations are the channel itself
    path_fit(const antenna_array& array, const cmatrix* pilots, const cvector& observations,
             path_prior prior);

    /// Damped Gauss-Newton steps, until one would lower the cost by less than this fraction.
    void search_by_newton(int most_steps = 30, double tolerance = 1e-4);
    /// One path at a time over a grid, which then shrinks around the best point.
    void search_by_grid();

    const rvector& sines() const { return d_now.sines; }
    const cvector& gains() const { return d_now.gains; }
    cvector channel() const;
    cvector residual() const;

    /// A·W, where A is the paths as the pilots see them and W·Wᴴ = (AᴴA + gain weights)⁻¹.
    cmatrix explained_space() const;

    struct spread {
        double channel; ///< E‖ĥ − h‖²
        rvector gains;  ///< variances, at the fitted angles
        rvector sines;
    };
    /// The Cramér-Rao bound at the fitted point, with the prior's information included.
    /// \param absorber maps the residual to a further part of ĥ, which takes up some of the error
    spread posterior(double noise_variance, const cmatrix* absorber = nullptr) const;

    /// The channel, gains and azimuths.
    estimate paths_found() const;
    /// The fit with its predicted error. Without a noise variance, the residual gives one.
    estimate result(std::optional<double> noise_variance) const;

private:
    struct point {
        rvector sines;
        cmatrix columns; // [E, E′]
        cmatrix seen;    // [A, B, y], with A = MᴴE and B = MᴴE′
        cmatrix gram;    // seenᴴ·seen
        cmatrix root;    // W, with W·Wᴴ = K⁻¹ and K = AᴴA + gain weights
        cmatrix half;    // Wᴴ·Aᴴ·[B, y]
        cmatrix solved;  // K⁻¹·Aᴴ·[B, y]
        cmatrix rest;    // Gram matrix of what A leaves of [B, y]
        cvector gains;
        double cost = 0.0;
    };

    Index paths() const { return d_prior.sines.size(); }
    void evaluate(point& at) const;
    double confine(Index path, double sine) const;
    rmatrix curvature() const;
    rvector descent() const;

    const antenna_array& d_array;
    const cmatrix* d_pilots;
    const cvector& d_observations;
    path_prior d_prior;
    point d_now, d_trial;
};

} // namespace gr::optipilot
