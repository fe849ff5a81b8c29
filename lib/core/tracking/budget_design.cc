// SPDX-License-Identifier: GPL-3.0-or-later
#include "budget_design.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <algorithm>
#include <limits>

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

/// The energies e that minimise Σ demand/(1/power + e/σ²) for a given total.
rvector fill_water(const rvector& powers, const rvector& demands, double total,
                   double noise_variance)
{
    const rvector widths = demands.cwiseSqrt();
    const rvector floors = (noise_variance * powers.cwiseInverse()).cwiseQuotient(widths);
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
    const rvector energies = widths.array() * (level - (floors.array() - lowest));
    return (energies.array() > 1e-3).select(energies, 0.0);
}

/// The covariance R of what is worth measuring: these columns, and clutter on the grid.
struct prior {
    cmatrix columns;
    rvector clutter;
};

/// Σ weight·R, with each user's R scaled as if it had the first one's noise.
prior pool(const std::vector<listener>& users, const std::vector<prior>& priors)
{
    prior all{cmatrix(priors[0].columns.rows(), 0), rvector::Zero(priors[0].clutter.size())};
    for (std::size_t k = 0; k < users.size(); ++k) {
        const double scale = users[k].weight * (users[0].noise_variance / users[k].noise_variance);
        const Index count = priors[k].columns.cols();
        all.columns.conservativeResize(Eigen::NoChange, all.columns.cols() + count);
        all.columns.rightCols(count) = std::sqrt(scale) * priors[k].columns;
        all.clutter += scale * priors[k].clutter;
    }
    return all;
}

/// For each beam, the power of the user who has most in it, at the first one's noise, and the
/// demand: the users' weights, each in proportion to its power there.
void weigh_beams(const std::vector<listener>& users, const std::vector<prior>& priors,
                 const cmatrix_view& beams, rvector& powers, rvector& demands)
{
    angle_spectrum& grid = users[0].memory->clutter().grid();
    rmatrix spectra(grid.size(), beams.cols());
    for (Index k = 0; k < beams.cols(); ++k)
        spectra.col(k) = grid.power(beams.col(k));
    powers.setConstant(std::numeric_limits<double>::min());
    demands.setConstant(std::numeric_limits<double>::min());
    for (std::size_t k = 0; k < users.size(); ++k) {
        rvector own = spectra.transpose() * priors[k].clutter;
        if (priors[k].columns.cols() > 0)
            own += adjoint_product(beams, priors[k].columns).rowwise().squaredNorm();
        own *= users[0].noise_variance / users[k].noise_variance;
        powers = powers.cwiseMax(own);
        demands += users[k].weight * own;
    }
    demands.array() /= powers.array();
}

/// Adds to `basis` the `count` directions that hold most of R, and returns their powers.
/// `coverage` gets their share of each grid direction.
rvector add_main_directions(channel_memory& memory, const prior& wanted, Index count,
                            ordered_basis& basis, rvector& coverage)
{
    const Index antennas = memory.array().antennas();
    angle_spectrum& grid = memory.clutter().grid();
    const auto& [columns, clutter] = wanted;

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
            memory.array().respond(grid.sine(position_of(worth, best)), beam.data(), nullptr);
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
cvector probe(channel_memory& memory, const rvector& neglect, const rvector& coverage)
{
    const antenna_array& array = memory.array();
    const angle_spectrum& grid = memory.clutter().grid();
    rvector want = neglect.array() * (1.0 - coverage.array()).max(0.0).square();
    cvector sum = cvector::Zero(array.antennas()), beam(array.antennas());
    for (Index arm = 0; arm < probe_arms; ++arm) {
        const Index bin = position_of(want, want.maxCoeff());
        array.respond(grid.sine(bin), beam.data(), nullptr);
        sum += beam;
        for (Index near = -3; near <= 3; ++near)
            want[(bin + near + 2 * grid.size()) % grid.size()] = 0.0;
    }
    return sum;
}

} // namespace

beam_plan plan_beams(const std::vector<listener>& users, strategy kind, Index most_beams,
                     double energy)
{
    channel_memory& memory = *users[0].memory; // for its array and its grid
    const Index probes = (most_beams + beams_per_probe / 2) / beams_per_probe;
    beam_plan plan;
    ordered_basis basis(memory.array().antennas(), most_beams);
    std::vector<prior> priors;
    rvector neglect = rvector::Zero(memory.clutter().size());
    Index needed = 0;
    for (const listener& user : users) {
        priors.push_back({variation_columns(*user.memory, kind), user.memory->clutter().hoped()});
        neglect += user.weight * user.memory->clutter().neglect();
        // Two for each path, as in the robust design, and two for clutter. More would spread the
        // energy over directions that are mostly noise.
        needed +=
            user.searching ? most_beams : 2 * static_cast<Index>(user.memory->paths().size()) + 2;
    }
    const bool shared = users.size() > 1;
    rvector powers =
        add_main_directions(memory, shared ? pool(users, priors) : std::move(priors[0]),
                            std::min(needed, most_beams - probes), basis, plan.coverage);
    rvector demands = rvector::Ones(powers.size());
    if (shared)
        weigh_beams(users, priors, basis.vectors(), powers, demands);
    const rvector shares =
        fill_water(powers, demands, energy - probe_energy * static_cast<double>(probes),
                   users[0].noise_variance);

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
        if (basis.add(probe(memory, neglect, plan.coverage), 1e-6) > 0.0) {
            grid.transform(basis.vectors().col(used).data());
            grid.add_power(probe_arms, plan.coverage);
            energies[used++] = probe_energy;
        }
    }
    plan.beams = basis.scaled(energies.head(used) * (energy / energies.head(used).sum()));
    return plan;
}

} // namespace gr::optipilot
