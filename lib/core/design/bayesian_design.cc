// SPDX-License-Identifier: GPL-3.0-or-later
#include "bayesian_design.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "main_directions.h"

#include <algorithm>
#include <numeric>
#include <random>

namespace gr::optipilot
{
namespace
{

/// Errors are large from these levels on, in noise variances: a path's, the clutter in a beam, and
/// a remembered beam's. The last is lower, as beams come in numbers that add up on a shared symbol.
constexpr double large_path_error = 0.7;
constexpr double large_clutter = 1.4;
constexpr double large_beam_error = 0.8;
/// A difference beam serves this frame and, through the angle, the frames to come.
constexpr double slope_worth = 2.5;
/// Without a memory, so many beams for each user go to the likeliest clutter, each with the energy
/// of so many large errors. More would spread it over directions that are mostly noise.
constexpr double clutter_beams = 2.0;
constexpr double clutter_demand = 2.0;
/// A small error's energy goes with this power of its variance. At 1, all would gain equally from
/// more, but weak paths also need enough to keep their Doppler shifts.
constexpr double small_error_exponent = 0.7;

/// The share of the energy that searches. Without a memory a path must show in one frame, so probes
/// light a few directions brightly; over a band they are the only search. With a memory it adds up
/// over the frames, and all directions are lit in each.
constexpr double probe_share = 0.14;
constexpr double band_probe_share = 0.33;
constexpr double even_share = 0.35;
/// The coherence from which there are no probes.
constexpr double probe_coherence = 0.7;
/// With more paths than this that need energy in each frame, too little is left to light all
/// directions, and the probes come back.
constexpr double calm_urgency = 3.0;
/// One beam in so many is a probe, and each of its directions gets about this energy.
constexpr double beams_per_probe = 8.0;
constexpr double arm_energy = 0.75;
/// The energy on a beam below which it is too faint to show a new path, and counts as a part of a
/// look.
constexpr double faint_energy = 0.5;

/// A direction of the variation space whose error is small, with its claim on the energy.
struct small_error {
    cvector beam; // of norm 1
    double claim;
};

/// All users' errors, in their own noise variances, sorted by size.
struct sorted_errors {
    std::vector<error_covariance> large;
    double large_count = 0.0, large_demand = 0.0; // dimensions, and Σ √weight over them
    std::vector<small_error> small;
    rvector small_beams;       // claims on the grid
    double small_demand = 0.0; // Σ weight·variance

    void add_paths(const antenna_array& array, const design_user& user, strategy kind);
    void add_grid(const design_user& user, const Eigen::ArrayXd& unseen, double bins);
};

void sorted_errors::add_paths(const antenna_array& array, const design_user& user, strategy kind)
{
    const error_map& errors = user.errors;
    const Index count = errors.cosines.rows(), slopes = array.axes() * count;
    const cmatrix columns =
        steering_and_slopes(array, errors.cosines) / std::sqrt(errors.noise_variance);
    cmatrix kept(array.antennas(), count + slopes);
    Index used = 0;
    const auto take = [&](const cvector& column, double anew, double worth) {
        const double variance = column.squaredNorm();
        if (variance * anew * worth > large_path_error) {
            kept.col(used++) = std::sqrt(worth) * column;
        } else if (variance > 0.0) {
            small.push_back(
                {column.normalized(), user.weight * std::pow(variance, small_error_exponent)});
            small_demand += user.weight * variance;
        }
    };
    const auto slope = [&](Index k) -> cvector {
        const auto& path = errors.paths[k % count];
        return path.phase * std::sqrt(path.wave[k / count]) * columns.col(count + k);
    };
    for (Index l = 0; l < count; ++l) {
        const auto& path = errors.paths[l];
        take(std::sqrt(path.gain) * columns.col(l), path.next_gain / path.gain, 1.0);
    }
    for (Index l = 0; l < slopes; ++l) {
        // Algorithm 1: two angles share a symbol, as its real and its imaginary part.
        const bool paired = kind == strategy::minimal && l + 1 < slopes;
        take(paired ? slope(l) + complex(0.0, 1.0) * slope(l + 1) : slope(l), 1.0, slope_worth);
        l += paired;
    }
    large.push_back({kept.leftCols(used), {}, user.weight});
}

/// \param unseen the share of each beam's error that the pilots in flight will leave
/// \param bins   in a beam
void sorted_errors::add_grid(const design_user& user, const Eigen::ArrayXd& unseen, double bins)
{
    const error_map& errors = user.errors;
    const Eigen::ArrayXd beams = errors.beams / errors.noise_variance;
    const Eigen::ArrayXd clutter = errors.clutter / errors.noise_variance;
    const auto is_large = errors.next_beams.array() > large_beam_error * errors.noise_variance;
    large.back().powers = clutter + is_large.select(beams * unseen, 0.0);
    const rvector claims = user.weight * is_large.select(0.0, beams);
    small_beams += claims;
    small_demand += claims.sum();

    const double count = double(large.back().columns.cols() + is_large.count()) +
                         double((bins * clutter > large_clutter).count()) / bins;
    large_count += count;
    large_demand += std::sqrt(user.weight) * count;
}

/// Deals out some beams in turn, in an order and with phases that change from frame to frame.
class dealer
{
public:
    dealer(Index beams, std::uint64_t seed) : d_random(seed), d_order(beams)
    {
        std::iota(d_order.begin(), d_order.end(), 0);
    }

    Index beam()
    {
        const std::size_t at = d_turn++ % d_order.size();
        std::swap(d_order[at], d_order[at + d_random() % (d_order.size() - at)]);
        return d_order[at];
    }
    complex phase() { return std::polar(1.0, static_cast<double>(d_random() >> 44)); }

private:
    std::mt19937_64 d_random;
    std::vector<Index> d_order;
    std::size_t d_turn = 0;
};

/// Adds the small errors' directions to these beams, and `even` on the grid's coarse ones.
void superpose(angle_spectrum& grid, const sorted_errors& errors, double energy,
               const rvector& even, dealer& deal, Eigen::Ref<cmatrix> beams)
{
    double claims = errors.small_beams.sum() + 1e-300;
    for (const small_error& each : errors.small)
        claims += each.claim;
    for (const small_error& each : errors.small) {
        const complex amplitude = std::sqrt(energy * (each.claim / claims)) * deal.phase();
        beams.col(deal.beam()) += amplitude * each.beam;
    }
    const rvector energies = energy * (errors.small_beams / claims) + even;
    if (energies.sum() < 1e-2)
        return;
    cmatrix amplitudes = cmatrix::Zero(grid.size(), beams.cols());
    const auto light = [&](const std::vector<Index>& bins) {
        for (const Index bin : bins) {
            const complex amplitude = std::sqrt(energies[bin]) * deal.phase();
            amplitudes(bin, deal.beam()) = amplitude;
        }
    };
    light(grid.basis());
    if (grid.coarse().front() != grid.basis().front())
        light(grid.coarse());
    for (Index k = 0; k < beams.cols(); ++k)
        beams.col(k) += grid.synthesise(amplitudes.col(k));
}

/// The beams that carry anything, with this energy in all.
cmatrix without_empty(cmatrix beams, double energy)
{
    Index kept = 0;
    for (Index k = 0; k < beams.cols(); ++k)
        if (!beams.col(k).isZero(0.0))
            beams.col(kept++) = beams.col(k);
    return std::sqrt(energy / energy_of(beams.leftCols(kept))) * beams.leftCols(kept);
}

} // namespace

bayesian_design::bayesian_design(const antenna_array& array)
    : d_array(array), d_grid(array, error_map::oversampling), d_ages(d_grid.visible()),
      d_search_ages(d_ages)
{
}

/// The sum of beams in the directions that have waited longest and that this frame misses.
cvector bayesian_design::probe(Index arms)
{
    rvector want = d_search_ages.array() * (1.0 - d_coverage.array()).max(0.0).square();
    cvector sum = cvector::Zero(d_array.antennas());
    for (Index arm = 0; arm < arms && (arm == 0 || want.maxCoeff() > 0.0); ++arm) {
        const Index bin = position_of_largest(want);
        sum += d_grid.beam(bin);
        d_grid.for_each_near(bin, d_array.axes() > 1 ? 1 : 3,
                             [&](Index near) { want[near] = 0.0; });
    }
    d_grid.add_powers(sum, 1.0, d_coverage);
    return sum.normalized();
}

cmatrix bayesian_design::plan(const std::vector<design_user>& users, strategy kind,
                              Index most_beams, double energy, Index in_flight, std::uint64_t seed)
{
    const Index antennas = d_array.antennas();
    sorted_errors errors;
    errors.small_beams = d_search_weights = d_coverage = rvector::Zero(d_grid.size());
    double weights = 0.0;
    for (const design_user& user : users)
        weights += user.weight;
    double coherence = 0.0, sparsity = 0.0, urgency = 0.0; // the users' means
    bool searching = false;
    for (const design_user& user : users) {
        errors.add_paths(d_array, user, kind);
        errors.add_grid(user, (d_ages.array() / double(in_flight + 1)).min(1.0),
                        d_grid.bins_in_beam());
        const double share = user.weight / weights;
        d_search_weights += share * user.errors.search_weights;
        coherence += share * user.errors.coherence;
        sparsity += share * user.errors.sparsity;
        for (const auto& path : user.errors.paths)
            urgency += share * std::min(path.next_gain / user.errors.noise_variance, 1.0);
        searching |= user.searching;
    }

    // The search, which yields to known paths that need their energy now.
    const bool has_clutter = !users[0].errors.clutter.isZero(0.0);
    const double calm = coherence / std::max(urgency / calm_urgency, 1.0);
    const bool probing =
        most_beams >= 3 && errors.large_count < double(antennas) && calm < probe_coherence;
    const Index probes =
        probing * std::max<Index>(std::lround(double(most_beams) / beams_per_probe), 1);
    const double probe_energy =
        probing * energy * (has_clutter ? (1.0 - calm) * probe_share : band_probe_share);
    const double even_energy = energy * even_share * coherence * sparsity / (1.0 + urgency);

    // The large errors' places. One is left to the small errors, unless all are needed.
    const double extra = has_clutter * clutter_beams * double(users.size()) * (1.0 - coherence);
    const Index places = most_beams - probes;
    const Index spare = errors.large_count < double(places) && places > 1;
    const Index count =
        searching ? places
                  : std::min<Index>(std::lround(errors.large_count + extra), places - spare);
    const cmatrix directions =
        main_directions(d_array, d_grid, errors.large, std::min(count, antennas));

    // At the optimum a large error gets x·√weight, and a small one x²·weight·variance.
    const double rest = energy - probe_energy - even_energy;
    const double demand = std::min(
        errors.large_demand + clutter_demand * extra * std::sqrt(weights / double(users.size())),
        double(directions.cols()) * std::sqrt(weights));
    const double large_energy =
        2.0 * rest * demand /
        (demand + std::sqrt(square(demand) + 4.0 * errors.small_demand * rest) + 1e-300);
    const rvector shares = share_energy(d_grid, errors.large, directions, large_energy);

    cmatrix beams = cmatrix::Zero(antennas, most_beams);
    Index used = 0;
    for (Index k = 0; k < shares.size(); ++k) {
        if (shares[k] > 1e-3) {
            beams.col(used++) = std::sqrt(shares[k]) * directions.col(k);
            d_grid.add_powers(directions.col(k), shares[k] < faint_energy ? shares[k] : 1.0,
                              d_coverage);
        }
    }

    // The small errors take the free beams, or else the probes', or else all.
    const Index first = used < most_beams ? used : 0,
                free = (used < places ? places : most_beams) - first;
    dealer deal(free, seed);
    const rvector wanted = d_search_weights.cwiseSqrt();
    superpose(d_grid, errors, std::max(rest - large_energy, 0.0),
              d_grid.bins_in_beam() * even_energy / wanted.sum() * wanted, deal,
              beams.middleCols(first, free));
    for (Index k = 0; k < probes; ++k) {
        const double each = probe_energy / static_cast<double>(probes);
        beams.col(most_beams - 1 - k) += std::sqrt(each) * deal.phase() *
                                         probe(std::max<Index>(std::lround(each / arm_energy), 1));
    }
    return without_empty(energy_of(beams) > 0.0 ? beams : random_beams(antennas, most_beams, seed),
                         energy);
}

void bayesian_design::commit()
{
    if (d_coverage.size() == 0)
        return;
    const Eigen::ArrayXd missed =
        (1.0 - 1.2 * d_coverage.array()).max(0.0); // most of a look is one
    d_search_ages = (d_search_ages + d_search_weights).array() * missed;
    d_ages = d_ages.array() * missed + 1.0;
}

} // namespace gr::optipilot
