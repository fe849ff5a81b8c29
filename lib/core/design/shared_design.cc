// SPDX-License-Identifier: GPL-3.0-or-later
// The weighted sum of CRBs is convex in M·Mᴴ. With G its negative gradient, the optimum has
// G·M = λ·M, and M ← G^¼·M descends to it: the multiplicative algorithm of A-optimal design.
#include <gnuradio/optipilot/core/users.h>

#include "bound_terms.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <limits>
#include <random>

namespace gr::optipilot
{
namespace
{

constexpr int most_steps = 200;
constexpr double least_progress = 1e-5;

/// From `pilots`, to the best of as many symbols and of power 1.
cmatrix descend(const std::vector<bound_term>& terms, cmatrix pilots)
{
    cmatrix best = pilots.normalized(), pull;
    double lowest = std::numeric_limits<double>::infinity();
    for (int step = 0; step < most_steps; ++step) {
        pilots.normalize();
        const double bound = total_bound(terms, pilots, &pull);
        if (!(bound < (1.0 - least_progress) * lowest))
            break;
        best = pilots;
        lowest = bound;
        const eigendecomposition parts(product(pull, pull.adjoint()));
        const rvector roots = parts.values.cwiseMax(0.0).cwiseSqrt().cwiseSqrt();
        pilots =
            product(parts.vectors, roots.asDiagonal() * adjoint_product(parts.vectors, pilots));
    }
    return best;
}

/// The same M·Mᴴ from orthogonal symbols, strongest first, without those below `least` of the
/// strongest's energy.
cmatrix without_idle_symbols(const cmatrix& pilots, double least)
{
    const eigendecomposition parts(product(pilots, pilots.adjoint()));
    const rvector& energies = parts.values;
    const Index kept = (energies.array() > least * energies.maxCoeff()).count();
    const cmatrix symbols =
        parts.vectors.rightCols(kept) * energies.tail(kept).cwiseSqrt().asDiagonal();
    return symbols.rowwise().reverse();
}

/// Mixes the symbols into fewer, with fixed phases that have no pattern for a user to fall into.
cmatrix superposed(const cmatrix& pilots, Index symbols)
{
    std::minstd_rand phases;
    cmatrix mixer(pilots.cols(), symbols);
    for (complex& entry : mixer.reshaped())
        entry = std::polar(1.0, static_cast<double>(phases()));
    return product(pilots, mixer);
}

} // namespace

cmatrix design_shared_pilots(const antenna_array& array, const std::vector<user_paths>& users,
                             strategy kind, double power, std::optional<Index> most_symbols)
{
    check_range("the number of users", static_cast<Index>(users.size()), 1, user_limit);
    check_positive("power", power);
    std::vector<cmatrix> alone;
    Index longest = 0, paths = 0;
    double heaviest = 0.0;
    for (const user_paths& user : users) {
        try {
            heaviest = std::max(heaviest, check_between("weight", user.weight, 1e-6, 1e6));
            alone.push_back(
                design_pilots(array, user.azimuths, kind, 1.0, user.gains, user.elevations));
        } catch (const std::invalid_argument& error) {
            refuse("user ", alone.size(), ": ", error.what());
        }
        longest = std::max(longest, alone.back().cols());
        paths += user.azimuths.size();
    }
    if (most_symbols && *most_symbols < longest)
        refuse("most_symbols is ", *most_symbols, "; expected at least ", longest,
               ", which one of the users needs alone");
    if (users.size() == 1 || kind == strategy::least_squares)
        return std::sqrt(power) * alone.front();
    if (kind == strategy::random) {
        const Index symbols =
            std::min(variations_of_path(array) * paths, most_symbols.value_or(antenna_limit));
        return std::sqrt(power) * random_beams(array.antennas(), symbols, 1).normalized();
    }

    // The search runs in the union of the variation spaces, whatever the array's size.
    std::vector<bound_term> terms;
    const Index directions = (variations_of_path(array) + array.polarizations()) * paths;
    ordered_basis span(array.antennas(), std::min(directions, array.antennas()));
    for (const user_paths& user : users) {
        terms.push_back(term_of(array, user, kind));
        for (Index k = 0; k < terms.back().basis.cols() && span.size() < array.antennas(); ++k)
            span.add(terms.back().basis.col(k), 1e-8);
    }
    // It starts from the users' own designs, with the powers that are best if they are orthogonal.
    cmatrix pilots(span.size(), 0);
    for (std::size_t k = 0; k < users.size(); ++k) {
        terms[k].basis = adjoint_product(span.vectors(), terms[k].basis);
        const Index symbols = alone[k].cols();
        const double share = std::sqrt(users[k].weight / heaviest) * static_cast<double>(symbols);
        pilots.conservativeResize(Eigen::NoChange, pilots.cols() + symbols);
        pilots.rightCols(symbols) = std::sqrt(share) * adjoint_product(span.vectors(), alone[k]);
    }
    pilots = without_idle_symbols(pilots, 1e-12);
    if (most_symbols && pilots.cols() > *most_symbols)
        pilots = superposed(pilots, *most_symbols);
    pilots = descend(terms, pilots);

    // Where users nearly coincide, the descent starves the symbols that told them apart.
    const cmatrix shorter = without_idle_symbols(pilots, 1e-3).normalized();
    pilots = total_bound(terms, shorter) < 1.001 * total_bound(terms, pilots)
                 ? shorter
                 : cmatrix(without_idle_symbols(pilots, 1e-12).normalized());
    return std::sqrt(power) * product(span.vectors(), pilots);
}

} // namespace gr::optipilot
