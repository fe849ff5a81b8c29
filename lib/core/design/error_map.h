// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// What pilots are designed on: where the prediction of one user's channel errs. Powers are in the
/// user's noise variances.
struct error_map {
    rmatrix cosines; ///< a row for each path
    cvector gains;   ///< as predicted

    /// The error's covariance is columns·columnsᴴ + spread·I. The columns are those of the gains,
    /// and those of the directions.
    cmatrix gain_errors = {}, direction_errors = {};
    double spread = 0.0;
    bool is_heard = false; ///< without that, there is only the search

    /// For each direction of a grid: the odds of a path that has not been found, and the energy
    /// that would show it.
    static constexpr Index oversampling = 2;
    rvector odds = {}, probe_energies = {};

    bool needs_silence = false; ///< to measure the noise

    /// Coarse feedback adds noise in proportion to all that the user hears.
    struct quantization {
        cvector channel;            ///< as predicted
        double distortion = 0.0;    ///< that proportion
        double thermal_share = 1.0; ///< of the noise
    } feedback = {};
};

} // namespace gr::optipilot
