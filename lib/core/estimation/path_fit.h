// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/paths.h"

namespace gr::optipilot
{

/// What a fit is made to. All of it must outlive the fit.
struct measurement {
    const antenna_array& array;
    const cmatrix* pilots; ///< null when the observations are the channel itself
    const cvector& observations;
    const band* ofdm = nullptr;
};

/// Where the search starts, how far it may go, and what is believed beforehand.
struct path_prior {
    rmatrix places;      ///< a row for each path, a column for each axis
    double window = 0.0; ///< the beamwidths that a direction may move; 0 fixes the angles
    /// For each path, σ²/var βₗ and σ²/(2·var place). Empty for plain maximum likelihood.
    rvector gain_weights = {};
    rmatrix place_weights = {};
    /// Keeps three cosines a unit vector. Without, a path can pass from one side of a nearly flat
    /// array to the other.
    bool on_sphere = false;

    /// One more path.
    void add(const rvector& place, double gain_weight, const rvector& place_weight);
};

/// Plain maximum likelihood, from directions that exist.
inline path_prior exact_prior(rmatrix places, double window)
{
    return {std::move(places), window, {}, {}, true};
}

/// Fits y[t] ≈ M[:, t]ᴴ·Σ βₗ·e(uₗ)·exp(−j·2π·fₜ·τₗ) by variable projection: the gains are solved
/// exactly for each set of places, so only the places are searched.
class path_fit
{
public:
    path_fit(const measurement& data, path_prior prior);
    /// Takes another prior. The first paths start from `places`, and the others from the prior's.
    void restart(path_prior prior, const rmatrix& places = {});

    /// Damped Gauss-Newton steps, until one would lower the cost by less than this fraction.
    void search_by_newton(int most_steps = 30, double tolerance = 1e-4);
    /// One cosine at a time over a grid, which then shrinks around the best point.
    void search_by_grid();

    const measurement& data() const { return d_data; }
    const path_prior& prior() const { return d_prior; }
    Index paths() const { return d_prior.places.rows(); }
    const rmatrix& places() const { return d_now.places; }
    const cvector& gains() const { return d_now.gains; }
    /// ‖residual‖², plus what the prior charges.
    double cost() const { return d_now.cost; }
    cvector residual() const;

    /// The plain bound at these gains for a noise variance of 1, or infinity.
    double bound(const cvector& gains) const;

    /// The fit with its predicted error. Without a noise variance, the residual gives one.
    estimate result(std::optional<double> noise_variance) const;

private:
    struct point {
        rmatrix places;
        cmatrix columns; // [E, E′]
        cmatrix seen;    // [A, B, y]: A = MᴴE, and its slopes along each axis
        cmatrix gram;    // seenᴴ·seen
        cmatrix root;    // W, with W·Wᴴ = K⁻¹ and K = AᴴA + gain weights
        cmatrix half;    // Wᴴ·Aᴴ·[B, y]
        cmatrix solved;  // K⁻¹·Aᴴ·[B, y]
        cmatrix rest;    // Gram matrix of what A leaves of [B, y]
        cvector gains;
        double cost = 0.0;
    };

    Index axes() const { return d_cells.size(); }
    Index gain_count() const { return d_data.array.polarizations() * paths(); }
    bool is_on_sphere() const { return d_prior.on_sphere && d_cosines == 3; }
    void hold_on_sphere(rmatrix& hessian) const;
    void see(point& at) const;
    void evaluate(point& at) const;
    double confine(Index path, Index axis, double place) const;
    rmatrix curvature(const cvector& gains) const;
    cmatrix channel_gram() const;
    /// The Cramér-Rao bound on E‖ĥ − h‖², as a mean over the subcarriers, with the prior's
    /// information included.
    double error_at(const cvector& gains, double noise_variance, bool confined) const;

    const measurement d_data;
    const Index d_cosines; // the first axes of a place
    const rvector d_cells;
    rvector d_rates;       // of each pilot's phase, in radians for a sample of delay
    double d_least_weight; // of a gain
    path_prior d_prior;
    point d_now, d_trial;
};

} // namespace gr::optipilot
