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

variation_space find_variation_space(const antenna_array& array, const rmatrix& cosines,
                                     const cvector& gains)
{
    const Index paths = cosines.rows(), count = gains.size();
    const cmatrix columns = steering_and_tangents(array, cosines);
    ordered_basis beams(array.antennas(), count);
    for (Index k = 0; k < count; ++k)
        beams.add(columns.col(k));

    ordered_basis all(array.antennas(), count + columns.cols(), ordered_basis::field::real_numbers);
    for (Index k = 0; k < beams.size(); ++k) {
        all.add(beams.vectors().col(k));
        all.add(complex(0.0, 1.0) * beams.vectors().col(k));
    }
    for (Index first = count; first < columns.cols(); first += count) {
        for (Index l = 0; l < paths; ++l) {
            const jones_vector gain = by_polarization(gains, paths).row(l).transpose();
            if (gain.isZero(0.0))
                continue;
            const jones_vector unit = polarization_of(gain);
            cvector slope = cvector::Zero(columns.rows());
            for (Index p = 0; p < unit.size(); ++p)
                slope += unit[p] * columns.col(first + p * paths + l);
            all.add(slope);
        }
    }
    return {beams.vectors(), all.vectors().rightCols(all.size() - 2 * beams.size())};
}

// Theorem 1 on an orthonormal basis. The fit's normal equations would lose paths that are close.
double crb(const antenna_array& array, const cmatrix& pilots, const rvector& azimuths,
           const cvector& gains, double noise_variance, const rvector& elevations)
{
    check_pilots(array.antennas(), pilots);
    check_paths(azimuths);
    check_gains(gains, azimuths.size(), array.polarizations());
    check_noise_variance(noise_variance);

    constexpr double infinity = std::numeric_limits<double>::infinity();
    const rmatrix cosines = cosines_of(array, azimuths, elevations);
    const Index count = gains.size(), angles = angles_in(array) * azimuths.size(),
                unknowns = 2 * count + angles;
    if (2 * pilots.cols() < unknowns)
        return infinity;
    const variation_space space = find_variation_space(array, cosines, gains);
    if (space.gains.cols() < count || space.angles.cols() < angles)
        return infinity;

    cmatrix seen(pilots.cols(), unknowns); // MᴴU
    adjoint_product(pilots, space.gains, seen.leftCols(count));
    seen.middleCols(count, count) = complex(0.0, 1.0) * seen.leftCols(count);
    adjoint_product(pilots, space.angles, seen.rightCols(angles));
    const Eigen::LLT<rmatrix> factor(adjoint_product(seen, seen).real());
    if (factor.info() != Eigen::Success)
        return infinity;
    const double trace =
        factor.matrixL().solve(rmatrix::Identity(unknowns, unknowns)).squaredNorm();
    // Past this, the weakest direction's information is rounding error.
    return trace * pilots.squaredNorm() < 1e14 ? 0.5 * noise_variance * trace : infinity;
}

double crb(const antenna_array& array, const band& ofdm, const cmatrix& pilots,
           const rvector& azimuths, const rvector& delays, const cvector& gains,
           double noise_variance, const rvector& elevations)
{
    check_band(array, ofdm);
    check_pilots(array.antennas(), pilots);
    check_paths(azimuths);
    check_gains(gains, azimuths.size(), array.polarizations());
    check_noise_variance(noise_variance);
    const cvector silence = cvector::Zero(pilots.cols());
    const path_fit fit(
        {array, &pilots, silence, &ofdm},
        exact_prior(places_of(cosines_of(array, azimuths, elevations), ofdm, delays), 1.0));
    const double bound = fit.bound(gains);
    return std::isinf(bound) ? bound : noise_variance * bound;
}

} // namespace gr::optipilot
