// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/design.h>

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "path_fit.h"
#include "variation_space.h"

#include <Eigen/Cholesky>
#include <limits>

namespace gr::optipilot
{

variation_space find_variation_space(const antenna_array& array, const rvector& sines,
                                     const cvector& gains)
{
    const Index paths = sines.size();
    const cmatrix columns = steering_and_slopes(array, sines);
    ordered_basis beams(array.antennas(), paths);
    for (Index l = 0; l < paths; ++l)
        beams.add(columns.col(l));

    ordered_basis all(array.antennas(), 3 * paths, ordered_basis::field::real_numbers);
    for (Index k = 0; k < beams.size(); ++k) {
        all.add(beams.vectors().col(k));
        all.add(complex(0.0, 1.0) * beams.vectors().col(k));
    }
    for (Index l = 0; l < paths; ++l)
        if (gains[l] != 0.0)
            all.add(gains[l] / std::abs(gains[l]) * columns.col(paths + l));
    return {beams.vectors(), all.vectors().rightCols(all.size() - 2 * beams.size())};
}

// Theorem 1 on an orthonormal basis. The fit's normal equations would lose paths that are close.
double crb(const antenna_array& array, const cmatrix& pilots, const rvector& azimuths,
           const cvector& gains, double noise_variance)
{
    check_pilots(array.antennas(), pilots);
    check_paths(azimuths);
    check_gains(gains, azimuths.size());
    check_noise_variance(noise_variance);

    constexpr double infinity = std::numeric_limits<double>::infinity();
    const Index paths = azimuths.size();
    if (2 * pilots.cols() < 3 * paths)
        return infinity;
    const variation_space space = find_variation_space(array, sines_of(azimuths), gains);
    if (space.gains.cols() < paths || space.angles.cols() < paths)
        return infinity;

    cmatrix seen(pilots.cols(), 3 * paths); // MᴴU
    adjoint_product(pilots, space.gains, seen.leftCols(paths));
    seen.middleCols(paths, paths) = complex(0.0, 1.0) * seen.leftCols(paths);
    adjoint_product(pilots, space.angles, seen.rightCols(paths));
    const Eigen::LLT<rmatrix> factor(adjoint_product(seen, seen).real());
    if (factor.info() != Eigen::Success)
        return infinity;
    const double trace =
        factor.matrixL().solve(rmatrix::Identity(3 * paths, 3 * paths)).squaredNorm();
    // Past this, the weakest direction's information is rounding error.
    return trace * pilots.squaredNorm() < 1e14 ? 0.5 * noise_variance * trace : infinity;
}

double crb(const antenna_array& array, const band& ofdm, const cmatrix& pilots,
           const rvector& azimuths, const rvector& delays, const cvector& gains,
           double noise_variance)
{
    check_band(array, ofdm);
    check_pilots(array.antennas(), pilots);
    check_paths(azimuths);
    check_gains(gains, azimuths.size());
    check_noise_variance(noise_variance);
    const cvector silence = cvector::Zero(pilots.cols());
    const path_fit fit({array, &pilots, silence, &ofdm},
                       {places_of(azimuths, ofdm, delays), array.beamwidth()});
    const double bound = fit.bound(gains);
    return std::isinf(bound) ? bound : noise_variance * bound;
}

} // namespace gr::optipilot
