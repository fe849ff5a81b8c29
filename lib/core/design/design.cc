// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/design.h>

#include "core/estimation/variation_space.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <Eigen/Eigenvalues>
#include <vector>

namespace gr::optipilot
{
namespace
{

const std::initializer_list<const char*> strategy_names = {"least-squares", "angle-constrained",
                                                           "minimal", "robust", "random"};

// Theorem 3 gives a complex direction (c = 1) √2 times the energy of a single real one.
const double gain_beam_amplitude = std::pow(2.0, 0.25);

/// Steps 2 and 3 of Algorithm 1 on a real-orthonormal basis, before scaling to the power.
cmatrix pair_directions(const cmatrix& basis)
{
    const Index size = basis.cols();
    if (size < 2)
        return basis;
    // Rounding noise would otherwise choose the pairs of a purely real space. The added identity
    // moves no eigenvector, and gives the Schur iteration a scale to converge against.
    const rmatrix skew = adjoint_product(basis, basis).imag().unaryExpr([](double x) {
        return std::abs(x) < 1e-13 ? 0.0 : x;
    });
    const Eigen::RealSchur<rmatrix> schur(skew + rmatrix::Identity(size, size));
    const cmatrix directions = product(basis, schur.matrixU().cast<complex>());

    cmatrix pilots(basis.rows(), (size + 1) / 2);
    Index filled = 0;
    const auto add_pair = [&](Index first, Index second) {
        const double c = -directions.col(first).dot(directions.col(second)).imag();
        const complex turn(0.0, c < -1e-13 ? -1.0 : 1.0); // orients w so that vᴴw = −j·|c|
        pilots.col(filled++) = (directions.col(first) + turn * directions.col(second)) /
                               std::pow(1.0 + std::abs(c), 0.75);
    };
    std::vector<Index> singles;
    for (Index k = 0; k < size; ++k) {
        if (k + 1 < size && schur.matrixT()(k + 1, k) != 0.0) {
            add_pair(k, k + 1);
            ++k;
        } else {
            singles.push_back(k);
        }
    }
    for (std::size_t k = 0; k + 1 < singles.size(); k += 2)
        add_pair(singles[k], singles[k + 1]);
    if (singles.size() % 2)
        pilots.col(filled) = directions.col(singles.back());
    return pilots;
}

cmatrix minimal_pilots(const antenna_array& array, const rmatrix& cosines, const cvector& gains)
{
    const variation_space space = find_variation_space(array, cosines, gains);
    const cmatrix paired = pair_directions(space.angles);
    cmatrix pilots(array.antennas(), space.gains.cols() + paired.cols());
    pilots.leftCols(space.gains.cols()) = gain_beam_amplitude * space.gains;
    pilots.rightCols(paired.cols()) = paired;
    return pilots;
}

cmatrix orthogonal_pilots(const antenna_array& array, const rmatrix& cosines, bool with_slopes,
                          double power)
{
    const Index gains = array.polarizations() * cosines.rows();
    const cmatrix columns = steering_and_tangents(array, cosines);
    ordered_basis basis(array.antennas(), columns.cols());
    for (Index k = 0; k < gains; ++k)
        basis.add(columns.col(k));
    const Index gain_beams = basis.size();
    for (Index k = gains; with_slopes && k < columns.cols(); ++k)
        basis.add(columns.col(k));
    rvector energies = rvector::Ones(basis.size());
    // An angle has a beam on each polarisation, since the path may have any.
    energies.head(gain_beams) *= square(gain_beam_amplitude) * std::sqrt(array.polarizations());
    energies *= power / energies.sum();
    return basis.scaled(energies);
}

} // namespace

strategy parse_strategy(const std::string& name)
{
    return static_cast<strategy>(check_choice("strategy", name, strategy_names));
}

std::string to_string(strategy kind) { return strategy_names.begin()[static_cast<int>(kind)]; }

cmatrix design_pilots(const antenna_array& array, const rvector& azimuths, strategy kind,
                      double power, const std::optional<cvector>& gains, const rvector& elevations)
{
    check_positive("power", power);
    if (kind != strategy::least_squares || azimuths.size() > 0)
        check_paths(azimuths);
    if (gains)
        check_gains(*gains, azimuths.size(), array.polarizations());

    const rmatrix cosines = cosines_of(array, azimuths, elevations);
    if (kind == strategy::robust || kind == strategy::angle_constrained)
        return orthogonal_pilots(array, cosines, kind == strategy::robust, power);
    cmatrix pilots =
        kind == strategy::least_squares ? dft_beams(array.antennas())
        : kind == strategy::random
            ? random_beams(array.antennas(), variations_of_path(array) * cosines.rows(), 1)
            : minimal_pilots(array, cosines,
                             gains.value_or(cvector::Ones(array.polarizations() * cosines.rows())));
    pilots *= std::sqrt(power / energy_of(pilots));
    return pilots;
}

} // namespace gr::optipilot
