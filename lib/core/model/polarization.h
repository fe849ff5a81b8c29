// SPDX-License-Identifier: GPL-3.0-or-later
// A path's gains on the one or two polarisations. Those of L paths form one vector, in which
// entry p·L + l is that of path l on polarisation p.
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// One path's gains: its Jones vector.
using jones_vector = Eigen::Matrix<complex, Eigen::Dynamic, 1, Eigen::DontAlign, 2, 1>;
/// A second moment of those, such as the coherency matrix E[g·gᴴ].
using coherency_matrix =
    Eigen::Matrix<complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::DontAlign, 2, 2>;

/// The same entries, with a column for each polarisation and so many rows: paths, or antennas.
template <typename Vector>
auto by_polarization(Vector& values, Index rows)
{
    return values.reshaped(rows, rows > 0 ? values.size() / rows : 0);
}

/// Σ|g|² of each path.
inline rvector path_powers(const cvector& gains, Index paths)
{
    return by_polarization(gains, paths).cwiseAbs2().rowwise().sum();
}

/// Of norm 1, and alike on all polarisations.
inline jones_vector even_polarization(Index polarizations)
{
    return jones_vector::Constant(polarizations, 1.0 / std::sqrt(double(polarizations)));
}

/// The same at a norm of 1. Of a single gain, that is its phase.
inline jones_vector polarization_of(const jones_vector& gains)
{
    const double size = gains.stableNorm();
    return size > 0.0 ? jones_vector(gains / size) : even_polarization(gains.size());
}

} // namespace gr::optipilot
