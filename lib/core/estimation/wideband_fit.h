// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/spectrum.h"

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// Paths over a band. Each row of `places` is a sine and a delay, in samples.
struct wideband_paths {
    using table = Eigen::Matrix<double, Eigen::Dynamic, 2>;

    table places = table(0, 2);
    /// What is believed beforehand, as in path_prior: σ²/(2·variance) and σ²/E|β|².
    table place_weights = table(0, 2);
    rvector gain_weights = {};

    Index size() const { return places.rows(); }
    void add(const Eigen::RowVector2d& place, const Eigen::RowVector2d& place_weight,
             double gain_weight);
};

/// path_fit with delays: fits y[t] ≈ M[:, t]ᴴ·Σ βₗ·e(uₗ)·exp(−j·2π·fₜ·τₗ). The gains are solved
/// exactly, and sines and delays are searched together. Its arguments must outlive it.
class wideband_fit
{
public:
    /// \param window the most that a sine may move
    wideband_fit(const antenna_array& array, const band& ofdm, const cmatrix& pilots,
                 const cvector& observations, double window);

    /// Starts from these paths, with the gains that fit them best.
    void start(wideband_paths prior);
    /// Adds one, and leaves the others where the search has taken them.
    void add(const Eigen::RowVector2d& place, const Eigen::RowVector2d& place_weight,
             double gain_weight);
    /// Damped Gauss-Newton steps, until one would lower the cost by less than this fraction.
    void search_by_newton(int most_steps, double tolerance);

    const wideband_paths::table& places() const { return d_now.places; }
    const cvector& gains() const { return d_now.gains; }
    cvector residual() const;
    /// Variances for a noise variance of 1, with the prior's information included.
    wideband_paths::table place_variances() const;
    rvector gain_variances() const { return d_now.root.rowwise().squaredNorm(); }

    struct peak {
        Eigen::RowVector2d place;
        double energy = 0.0; ///< of the residual, that a path there would explain
        double power = 0.0;  ///< that path's |β|²
    };
    /// The best place for one more path, on a grid.
    peak strongest_left(angle_spectrum& grid);
    /// The same, among these sines. Its place's first entry is the index of one.
    peak strongest_left(const rvector& sines) const;

    /// The Cramér-Rao bound on the channel at these gains, for a noise variance of 1.
    double bound(const cvector& gains) const;
    estimate result(double noise_variance) const;

private:
    struct point {
        wideband_paths::table places;
        cmatrix columns; // [E, E′]
        cmatrix seen;    // [A, ∂A/∂u, ∂A/∂τ, y]
        cmatrix gram;    // seenᴴ·seen
        cmatrix root;    // W, with W·Wᴴ = (AᴴA + gain weights)⁻¹
        cmatrix rest;    // Gram matrix of what A leaves of the other columns
        cvector gains;
        double cost = 0.0;
    };

    Index paths() const { return d_prior.size(); }
    point evaluate(wideband_paths::table places) const;
    rmatrix curvature() const;
    cmatrix residual_by_delay() const;

    const antenna_array& d_array;
    const band& d_band;
    const cmatrix& d_pilots;
    const cvector& d_observations;
    const double d_window;
    rvector d_rates;    // of each pilot's phase, in radians for a sample of delay
    cmatrix d_undelays; // of each pilot, for each delay of the grid
    rvector d_lit;      // the pilots' energy in each direction of the grid
    wideband_paths d_prior;
    point d_now;
};

} // namespace gr::optipilot
