// SPDX-License-Identifier: GPL-3.0-or-later
#include "main_directions.h"

#include "core/numeric/algebra.h"

#include <algorithm>
#include <limits>

namespace gr::optipilot
{
namespace
{

/// The energies e that minimise Σ demand/(1/power + e) for a given total.
rvector fill_water(const rvector& powers, const rvector& demands, double total)
{
    const rvector widths = demands.cwiseSqrt();
    const rvector floors = powers.cwiseInverse().cwiseQuotient(widths);
    std::vector<std::pair<double, double>> sorted(floors.size());
    for (Index k = 0; k < floors.size(); ++k)
        sorted[k] = {floors[k], widths[k]};
    std::sort(sorted.begin(), sorted.end());
    // Relative to the lowest floor, which may itself dwarf the total.
    const double lowest = sorted.empty() ? 0.0 : sorted[0].first;
    double level = std::numeric_limits<double>::infinity(), sum = total, span = 0.0;
    for (const auto& [floor, width] : sorted) {
        sum += width * (floor - lowest);
        span += width;
        level = std::min(level, sum / span);
    }
    return (widths.array() * (level - (floors.array() - lowest))).max(0.0);
}

/// Σ weight·R over the users.
error_covariance pool(const std::vector<error_covariance>& users)
{
    error_covariance all{cmatrix(users[0].columns.rows(), 0), rvector::Zero(users[0].powers.size()),
                         1.0};
    for (const auto& [columns, powers, weight] : users) {
        all.columns.conservativeResize(Eigen::NoChange, all.columns.cols() + columns.cols());
        all.columns.rightCols(columns.cols()) = std::sqrt(weight) * columns;
        all.powers += weight * powers;
    }
    return all;
}

} // namespace

cmatrix main_directions(const antenna_array& array, angle_spectrum& grid,
                        const std::vector<error_covariance>& users, Index count)
{
    const error_covariance wanted = pool(users);
    const Index antennas = array.antennas();
    const cmatrix& columns = wanted.columns;

    // Greedily, the candidate with the most power outside the span so far. With each choice q
    // goes R·q.
    ordered_basis chosen(antennas, count);
    cmatrix spread(antennas, count), overlaps(columns.cols(), count);
    rvector column_left = columns.colwise().squaredNorm();
    rvector coverage = rvector::Zero(grid.size()), worth(grid.size());
    cvector beam(antennas);
    for (Index k = 0; k < count; ++k) {
        Index column = 0;
        worth = wanted.powers.array() * (1.0 - coverage.array());
        const double best = worth.maxCoeff();
        if (columns.cols() > 0 && column_left.maxCoeff(&column) > grid.bins_in_beam() * best)
            beam = columns.col(column);
        else if (best > 0.0)
            beam = grid.beam(position_of_largest(worth));
        else
            break;
        if (chosen.add(beam, 1e-6) == 0.0)
            break;
        const auto added = chosen.vectors().col(k);
        adjoint_product(columns, added, overlaps.col(k));
        column_left -= overlaps.col(k).cwiseAbs2();
        grid.transform(added.data());
        grid.add_power(1.0, coverage);
        grid.weigh_and_return(wanted.powers, spread.col(k).data());
    }
    add_product(columns, overlaps.leftCols(chosen.size()), 1.0, spread.leftCols(chosen.size()));

    // One step of orthogonal iteration turns the choices towards R's eigenvectors.
    ordered_basis turned(antennas, count);
    for (Index k = 0; k < chosen.size(); ++k)
        turned.add(spread.col(k), 1e-13);
    return turned.vectors();
}

// A beam's power is that of the user who has most in it. Its demand is the users' weights, each in
// proportion to its power there.
rvector share_energy(angle_spectrum& grid, const std::vector<error_covariance>& users,
                     const cmatrix& beams, double energy)
{
    rmatrix spectra(grid.size(), beams.cols());
    for (Index k = 0; k < beams.cols(); ++k)
        spectra.col(k) = grid.power(beams.col(k));
    rvector powers = rvector::Constant(beams.cols(), 1e-100), demands = powers;
    for (const error_covariance& user : users) {
        const rvector own = spectra.transpose() * user.powers +
                            adjoint_product(beams, user.columns).rowwise().squaredNorm();
        powers = powers.cwiseMax(own);
        demands += user.weight * own;
    }
    return fill_water(powers, demands.cwiseQuotient(powers), energy);
}

} // namespace gr::optipilot
