// SPDX-License-Identifier: GPL-3.0-or-later
#include "least_squares.h"

#include "core/numeric/algebra.h"

#include <Eigen/Cholesky>

namespace gr::optipilot
{

bool sounds_evenly(const cmatrix& pilots)
{
    const Index antennas = pilots.rows();
    if (pilots.cols() < antennas)
        return false;
    // One vector with no structure tests M·Mᴴ at a cost of N², not N³.
    cvector probe(antennas);
    for (Index n = 0; n < antennas; ++n)
        probe[n] = std::polar(1.0, square(static_cast<double>(n)));
    const double level = energy_of(pilots) / static_cast<double>(antennas);
    return (product(pilots, adjoint_product(pilots, probe)) - level * probe).norm() <
           1e-4 * level * probe.norm();
}

std::optional<sounding> solve_sounding(const cmatrix& pilots, const cvector& observations)
{
    const Index antennas = pilots.rows();
    if (pilots.cols() < antennas)
        return std::nullopt;
    const double energy = energy_of(pilots), level = energy / static_cast<double>(antennas);
    if (sounds_evenly(pilots)) {
        // One step of refinement undoes what rounding to complex64 has made uneven.
        cvector channel = product(pilots, observations) / level;
        add_product(pilots, observations - adjoint_product(pilots, channel), 1.0 / level, channel);
        return sounding{channel, 1.0 / level};
    }
    const cmatrix rows = pilots.adjoint();
    const Eigen::LLT<cmatrix> factor(adjoint_product(rows, rows));
    const double trace =
        factor.matrixL().solve(cmatrix::Identity(antennas, antennas)).squaredNorm();
    if (factor.info() != Eigen::Success || !(trace * energy < 1e14))
        return std::nullopt;
    return sounding{factor.solve(product(pilots, observations)),
                    trace / static_cast<double>(antennas)};
}

estimate estimate_without_paths(const cmatrix& pilots, const cvector& observations)
{
    cmatrix gram = adjoint_product(pilots, pilots);
    gram.diagonal().array() += 1e-6 * pilots.squaredNorm();
    const cmatrix root = inverse_root(gram);
    return {product(product(pilots, root), adjoint_product(root, observations)), {}, {}, NAN, NAN};
}

} // namespace gr::optipilot
