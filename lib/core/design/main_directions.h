// SPDX-License-Identifier: GPL-3.0-or-later
// Orthogonal beams and their energies, for errors that stand above the noise.
#pragma once

#include "core/model/spectrum.h"

#include <vector>

namespace gr::optipilot
{

/// One user's error covariance R, in noise variances: these columns, and powers on the grid.
struct error_covariance {
    cmatrix columns;
    rvector powers;
    double weight;
};

/// At most `count` orthonormal directions that hold most of Σ weight·R.
cmatrix main_directions(const antenna_array& array, angle_spectrum& grid,
                        const std::vector<error_covariance>& users, Index count);

/// The energies on orthonormal beams that minimise the weighted sum of the Bayesian bounds.
rvector share_energy(angle_spectrum& grid, const std::vector<error_covariance>& users,
                     const cmatrix& beams, double energy);

} // namespace gr::optipilot
