// SPDX-License-Identifier: GPL-3.0-or-later
#include "bayesian_design.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

namespace gr::optipilot
{
namespace
{

/// The share of a user's energy that searches, once a path has been found.
constexpr double search_share = 1.0 / 3.0;
/// Probes are drawn by this power of the odds: between a fair draw and always the likeliest, which
/// would send the same probe for as long as its report takes.
constexpr double odds_exponent = 1.5;
/// The weight of an error that is spread over all directions, which the probes also reduce.
constexpr double spread_weight = 0.15;
/// The most by which one step of power iteration raises the largest error over the others.
constexpr double most_sharpening = 100.0;

/// Through coarse feedback, the known channel may add this share of the thermal noise. It may also
/// be heard as loud as the errors, so that it still gives each report its phase.
constexpr double quantization_share = 0.2;

/// The standard fixes the generator's sequence, but not those of its distributions.
class random_source
{
public:
    explicit random_source(std::uint64_t seed) : d_bits(seed) {}

    double uniform() { return (static_cast<double>(d_bits() >> 11) + 0.5) * 0x1p-53; }
    complex phase() { return std::polar(1.0, 2.0 * pi * uniform()); }
    /// Of mean power 1.
    complex noise() { return std::sqrt(6.0) * complex{uniform() - 0.5, uniform() - 0.5}; }

private:
    std::mt19937_64 d_bits;
};

/// Distributes columns over beams with random phases, the largest first and each to the weakest
/// beam. On average, beams·beamsᴴ grows by columns·columnsᴴ.
void distribute(const cmatrix& columns, random_source& random, Eigen::Ref<cmatrix> beams)
{
    rvector sizes = columns.colwise().squaredNorm(), loads = beams.colwise().squaredNorm();
    for (Index done = 0; done < columns.cols(); ++done) {
        const Index column = position_of_largest(sizes), beam = position_of_largest(-loads);
        beams.col(beam) += random.phase() * columns.col(column);
        loads[beam] += std::exchange(sizes[column], -1.0);
    }
}

void append_columns(cmatrix& all, const cmatrix& more)
{
    all.conservativeResize(Eigen::NoChange, all.cols() + more.cols());
    if (more.cols() > 0)
        all.rightCols(more.cols()) = more;
}

cmatrix error_columns(const error_map& errors, strategy kind)
{
    cmatrix out = errors.gain_errors, slopes = errors.direction_errors;
    if (kind == strategy::minimal) { // Algorithm 1: two angles are one symbol's two parts
        const Index pairs = slopes.cols() / 2;
        slopes.leftCols(pairs) += complex(0.0, 1.0) * slopes.rightCols(pairs);
        slopes.conservativeResize(Eigen::NoChange, slopes.cols() - pairs);
    }
    append_columns(out, slopes);
    return out;
}

/// Draws samples of the users' errors, and gives each of their principal directions its energy.
cmatrix tracking_beams(Index antennas, const std::vector<const design_user*>& users, strategy kind,
                       Index count, double energy, random_source& random)
{
    cmatrix columns(antennas, 0);
    double spread = 0.0, weights = 0.0;
    for (const design_user* user : users)
        weights += user->weight / double(users.size());
    for (const design_user* user : users) {
        const double weight = user->weight / weights;
        append_columns(columns, std::sqrt(weight) * error_columns(user->errors, kind));
        spread += spread_weight * weight * user->errors.spread;
    }
    cmatrix samples = cmatrix::Zero(antennas, count);
    distribute(columns, random, samples);
    for (complex& entry : samples.reshaped())
        entry += std::sqrt(spread / double(count)) * random.noise();

    // Errors above the noise need beams of their own, which a step of power iteration purifies.
    if (columns.cols() > 0)
        add_product(columns, adjoint_product(columns, samples),
                    std::min(1.0, most_sharpening / columns.colwise().squaredNorm().maxCoeff()),
                    samples);
    const eigendecomposition principal(adjoint_product(samples, samples));
    const rvector errors = principal.values.cwiseMax(1e-14 * principal.values.maxCoeff() + 1e-300);
    const rvector factors = share_energy(errors, energy).cwiseQuotient(errors).cwiseSqrt();
    return product(samples, principal.vectors * factors.asDiagonal());
}

/// Beams in directions that are drawn by their odds, each with the energy that it needs (18).
cmatrix probes(angle_spectrum& grid, const error_map& errors, double energy, random_source& random)
{
    // The directions with the largest of these are a draw without replacement.
    rvector keys = errors.odds.unaryExpr(
        [&](double odds) { return std::pow(odds, odds_exponent) / -std::log(random.uniform()); });
    const rvector needs = errors.probe_energies.cwiseMax(energy / double(grid.size()));
    std::vector<Index> bins;
    double total = 0.0;
    while (keys.maxCoeff() > 0.0) {
        const Index bin = position_of_largest(keys);
        const double needed = needs[bin];
        if (!bins.empty() && total + 0.5 * needed > energy)
            break;
        bins.push_back(bin);
        total += needed;
        keys[bin] = 0.0;
    }
    cmatrix out(grid.antennas(), bins.size());
    for (Index k = 0; k < out.cols(); ++k)
        out.col(k) = std::sqrt(needs[bins[k]] * energy / total) * grid.beam(bins[k]);
    return out;
}

/// What is known already teaches nothing, and coarse feedback turns it into noise. So the beams
/// keep only so much of it (21).
void spare_feedback(const error_map& errors, cmatrix& beams)
{
    const auto& [channel, distortion, thermal_share] = errors.feedback;
    if (!(distortion > 0.0))
        return;
    const cvector heard = adjoint_product(beams, channel);
    const double energy = energy_of(beams);
    const double of_errors =
        energy_of(adjoint_product(beams, error_columns(errors, strategy::robust))) +
        errors.spread * energy;
    const double allowed = quantization_share * thermal_share * energy / distortion + of_errors;
    if (heard.squaredNorm() > allowed)
        add_product(channel, heard.adjoint(),
                    (std::sqrt(allowed / heard.squaredNorm()) - 1.0) / channel.squaredNorm(),
                    beams);
}

} // namespace

rvector share_energy(const rvector& errors, double energy)
{
    // e = μ·p/(1 + p·e), solved for e. The sum rises with μ, nearly as a power between ½ and 1.
    const Eigen::ArrayXd claims = errors;
    Eigen::ArrayXd out;
    double level = energy / claims.sum();
    for (int step = 0; step < 12; ++step) {
        out = 2.0 * level * claims / (1.0 + (1.0 + 4.0 * level * claims.square()).sqrt());
        level *= std::pow(energy / out.sum(), 4.0 / 3.0);
    }
    return out * (energy / out.sum());
}

cmatrix design_beams(const antenna_array& array, angle_spectrum& grid,
                     const std::vector<design_user>& users, strategy kind, Index most_beams,
                     double energy, std::uint64_t seed)
{
    random_source random(seed);
    const Index antennas = array.antennas();
    const double each = energy / static_cast<double>(users.size());
    std::vector<const design_user*> found;
    cmatrix searching(antennas, 0);
    for (const design_user& user : users) {
        const bool is_found = user.errors.is_heard;
        if (is_found)
            found.push_back(&user);
        if (!is_found || kind != strategy::random)
            append_columns(searching, probes(grid, user.errors,
                                             (is_found ? search_share : 1.0) * each, random));
    }

    cmatrix beams = cmatrix::Zero(antennas, most_beams);
    // Probes can share a beam, so they get fewer than their share of the energy.
    const Index reserved = std::min(
        searching.cols(), Index(0.75 * energy_of(searching) / energy * double(most_beams - 1)));
    const Index count = found.empty() ? 0 : std::min(most_beams - reserved, antennas);
    if (count > 0) {
        const double rest = energy - energy_of(searching);
        const cmatrix tracking = kind == strategy::random
                                     ? random_beams(antennas, count, seed)
                                     : tracking_beams(antennas, found, kind, count, rest, random);
        beams.leftCols(count) = std::sqrt(rest / energy_of(tracking)) * tracking;
    }
    distribute(searching, random,
               beams.rightCols(count < most_beams ? most_beams - count : most_beams));

    for (const design_user* user : found)
        if (kind != strategy::random)
            spare_feedback(user->errors, beams);

    if (!beams.allFinite()) // from errors that are beyond double precision
        beams = random_beams(antennas, most_beams, seed);

    Index kept = 0;
    for (Index k = 0; k < beams.cols(); ++k)
        if (!beams.col(k).isZero(0.0))
            beams.col(kept++) = beams.col(k);
    return std::sqrt(energy / energy_of(beams.leftCols(kept))) * beams.leftCols(kept);
}

} // namespace gr::optipilot
