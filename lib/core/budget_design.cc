// SPDX-License-Identifier: GPL-3.0-or-later
#include "budget_design.h"

#include "algebra.h"
#include "manifold.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// A difference beam serves this frame and, through the angle, the frames to come.
constexpr double slope_worth = 2.5;

// One beam in eight searches, two directions at a time, with more than an even share of energy.
constexpr Index beams_per_probe = 8, probe_arms = 2;
constexpr double probe_energy = 1.5;

/// Eigen finds a largest value with vector instructions, but not where it is.
Index position_of(const rvector& values, double value)
{
    return (std::find(values.begin(), values.end(), value) - values.begin()) % values.size();
}

/// Columns that span the strategy's variation space, each scaled by its expected amplitude.
cmatrix variation_columns(const channel_memory& memory, strategy kind)
{
    const auto& paths = memory.paths();
    const auto count = static_cast<Index>(paths.size());
    rvector sines = memory.sines();
    for (Index l = 0; l < count; ++l)
        sines[l] += paths[l].velocity;
    cmatrix columns = steering_and_slopes(memory.array(), sines);
    for (Index l = 0; l < count; ++l) {
        const tracked_path& path = paths[l];
        const double power = path.power.mean;
        columns.col(l) *= std::sqrt(power);
        columns.col(count + l) *=
            std::sqrt(slope_worth * power * (path.sine_variance + path.restlessness));
    }
    if (kind == strategy::robust)
        return columns;
    if (kind == strategy::angle_constrained)
        return columns.leftCols(count);
    // Algorithm 1: two angles share a symbol, as its real and its imaginary part.
    for (Index l = 0; l < count; ++l) {
        const complex turn = std::polar(1.0, std::arg(paths[l].gain));
        auto pair = columns.col(count + l / 2);
        if (l % 2 == 0)
            pair = turn * columns.col(count + l);
        else
            pair += complex(0.0, 1.0) * turn * columns.col(count + l);
    }
    return columns.leftCols(count + (count + 1) / 2);
}

/// The energies e that minimise Σ 1/(1/power + e/σ²) for a given total.
rvector fill_water(const rvector& powers, double total, double noise_variance)
{
    const rvector floors = noise_variance * powers.cwiseInverse();
    rvector sorted = floors;
    std::sort(sorted.begin(), sorted.end());
    // Relative to the lowest floor, which may itself dwarf the total.
    double level = total, sum = total;
    for (Index k = 1; k < sorted.size(); ++k) {
        sum += sorted[k] - sorted[0];
        level = std::min(level, sum / static_cast<double>(k + 1));
    }
    const rvector energies = level - (floors.array() - sorted[0]);
    return (energies.array() > 1e-3).select(energies, 0.0);
}

/// Adds to `basis` the `count` directions that hold most of the covariance R of `columns` and
/// clutter together, and returns their powers. `coverage` gets their share of each grid direction.
rvector add_main_directions(channel_memory& memory, const cmatrix& columns, Index count,
                            ordered_basis& basis, rvector& coverage)
{
    const Index antennas = memory.array().antennas();
    angle_spectrum& grid = memory.clutter().grid();
    const rvector clutter = memory.clutter().hoped();

    // Greedily, the candidate with the most power outside the span so far. With each choice q
    // goes R·q.
    ordered_basis chosen(antennas, count);
    cmatrix spread(antennas, count), overlaps(columns.cols(), count);
    rvector column_left = columns.colwise().squaredNorm();
    coverage.setZero(grid.size());
    rvector worth(grid.size());
    cvector beam(antennas);
    for (Index k = 0; k < count; ++k) {
        Index column = 0;
        worth = clutter.array() * (1.0 - coverage.array());
        const double best = worth.maxCoeff();
        if (columns.cols() > 0 &&
            column_left.maxCoeff(&column) > clutter_profile::oversampling * best)
            beam = columns.col(column);
        else
            write_steering(memory.array(), grid.sine(position_of(worth, best)), beam.data());
        if (chosen.add(beam, 1e-6) == 0.0)
            break;
        const auto added = chosen.vectors().col(k);
        adjoint_product(columns, added, overlaps.col(k));
        column_left -= overlaps.col(k).cwiseAbs2();
        grid.transform(added.data());
        grid.add_power(1.0, coverage);
        grid.weigh_and_return(clutter, spread.col(k).data());
    }
    add_product(columns, overlaps.leftCols(chosen.size()), 1.0, spread.leftCols(chosen.size()));

    // One step of orthogonal iteration turns the choices towards R's eigenvectors.
    rvector powers(chosen.size());
    for (Index k = 0; k < chosen.size(); ++k)
        if (const double length = basis.add(spread.col(k), 1e-13); length > 0.0)
            powers[basis.size() - 1] = length;
    return powers.head(basis.size());
}

/// The sum of beams in the directions that have waited longest and that this frame misses.
cvector probe(channel_memory& memory, const rvector& coverage)
{
    const ula& array = memory.array();
    const angle_spectrum& grid = memory.clutter().grid();
    rvector want = memory.clutter().neglect().array() * (1.0 - coverage.array()).max(0.0).square();
    cvector sum = cvector::Zero(array.antennas()), beam(array.antennas());
    for (Index arm = 0; arm < probe_arms; ++arm) {
        const Index bin = position_of(want, want.maxCoeff());
        write_steering(array, grid.sine(bin), beam.data());
        sum += beam;
        for (Index near = -3; near <= 3; ++near)
            want[(bin + near + 2 * grid.size()) % grid.size()] = 0.0;
    }
    return sum;
}

} // namespace

beam_plan plan_beams(channel_memory& memory, strategy kind, Index most_beams, double energy,
                     double noise_variance, bool searching)
{
    const Index probes = (most_beams + beams_per_probe / 2) / beams_per_probe;
    beam_plan plan;
    ordered_basis basis(memory.array().antennas(), most_beams);
    // Two for each path, as in the robust design, and two for clutter. More would spread the energy
    // over directions that are mostly noise.
    const Index needed = searching ? most_beams : 2 * static_cast<Index>(memory.paths().size()) + 2;
    const rvector powers =
        add_main_directions(memory, variation_columns(memory, kind),
                            std::min(needed, most_beams - probes), basis, plan.coverage);
    const rvector shares =
        fill_water(powers, energy - probe_energy * static_cast<double>(probes), noise_variance);

    // A beam too faint to show a new path does not count as a look.
    angle_spectrum& grid = memory.clutter().grid();
    for (Index k = 0; k < shares.size(); ++k) {
        if (shares[k] < 0.5) {
            grid.transform(basis.vectors().col(k).data());
            grid.add_power(shares[k] - 1.0, plan.coverage);
        }
    }
    basis.keep(shares);

    rvector energies(most_beams);
    Index used =
        std::remove_copy(shares.begin(), shares.end(), energies.begin(), 0.0) - energies.begin();
    for (Index k = 0; k < probes; ++k) {
        if (basis.add(probe(memory, plan.coverage), 1e-6) > 0.0) {
            grid.transform(basis.vectors().col(used).data());
            grid.add_power(probe_arms, plan.coverage);
            energies[used++] = probe_energy;
        }
    }
    plan.beams = basis.scaled(energies.head(used) * (energy / energies.head(used).sum()));
    return plan;
}

} // namespace gr::optipilot
