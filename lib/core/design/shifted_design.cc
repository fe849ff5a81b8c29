// SPDX-License-Identifier: GPL-3.0-or-later
#include "shifted_design.h"

#include "bound_terms.h"
#include "core/estimation/least_squares.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

/// Mixes of the unconstrained design that are tried, and the steps for each.
constexpr int starts = 4, mixing_steps = 12;
/// Multiplications that the descent on the bound may take: some tenths of a second.
constexpr double most_work = 3e8;

/// The unitary matrix nearest to a square one.
cmatrix unitary_part(const cmatrix& square_matrix)
{
    const eigendecomposition parts(adjoint_product(square_matrix, square_matrix));
    const rvector scales =
        (parts.values.array().max(0.0) + 1e-12 * parts.values.sum() + 1e-300).rsqrt();
    return product(product(square_matrix, parts.vectors),
                   scales.asDiagonal() * parts.vectors.adjoint());
}

/// One symbol at a time, moves along the bound's gradient by several lengths, and keeps what helps.
cmatrix descend(const shifter_network& network, const std::vector<bound_term>& terms,
                cmatrix pilots)
{
    cmatrix pull;
    double lowest = total_bound(terms, pilots, &pull), work = 0.0;
    for (bool moved = true; std::exchange(moved, false);) {
        for (Index t = 0; t < pilots.cols() && work < most_work; ++t) {
            const cvector downhill =
                product(pull, adjoint_product(pull, pilots.col(t))).normalized();
            for (const double length : {4.0, 2.0, 1.0, 0.7, 0.5, 0.35, 0.25, 0.12, 0.06}) {
                const cvector before = pilots.col(t);
                pilots.col(t) = network.nearest_symbols(before + length * downhill);
                work += double(pull.cols() * (pilots.size() + pull.cols() * pull.cols()) +
                               100 * network.size());
                if (total_bound(terms, pilots) < (1.0 - 1e-6) * lowest) {
                    lowest = total_bound(terms, pilots, &pull);
                    moved = true;
                    break;
                }
                pilots.col(t) = before;
            }
        }
    }
    return pilots;
}

/// The best conditioned of a few, for an odd size.
cmatrix odd_sounding(const phase_shifters& shifters, Index size)
{
    const cmatrix tones = dft_beams(size);
    const shifter_network one_chain({shifters.bits}, size), signs({1}, size);
    // Its eigenvalues are −2 and size − 2, so it never fails.
    cmatrix best =
        (cmatrix::Ones(size, size) - 2.0 * cmatrix::Identity(size, size)) / std::sqrt(double(size));
    double lowest = static_cast<double>(size);
    for (const cmatrix& tried :
         {one_chain.nearest_symbols(tones),
          signs.nearest_symbols((tones.real() + tones.imag()).cast<complex>())}) {
        const auto solved = solve_sounding(tried, cvector::Zero(size));
        if (solved && solved->noise_gain < lowest)
            std::tie(lowest, best) = std::pair(solved->noise_gain, tried);
    }
    return best;
}

/// Symbols of energy 1 whose M·Mᴴ is near that of these. Any mix of the symbols by a unitary matrix
/// has the same, so it seeks the mix that the shifters distort least.
cmatrix with_same_lighting(const shifter_network& network, const cmatrix& pilots, int steps)
{
    cmatrix out = network.nearest_symbols(pilots);
    for (int step = 0; step < steps; ++step)
        out = network.nearest_symbols(product(pilots, unitary_part(adjoint_product(pilots, out))));
    return out;
}

} // namespace

cmatrix through_shifters(const shifter_network& network, const cmatrix& pilots, bool is_own,
                         bool listens)
{
    // Each costs about half as much as the rest of a frame, and gains less than the one before.
    constexpr int steps = 2;
    cmatrix out = with_same_lighting(network, pilots, is_own ? 0 : steps);
    ordered_basis span(pilots.rows(), pilots.cols());
    for (Index t = 0; listens && t < pilots.cols(); ++t)
        span.add(pilots.col(t), 1e-6);
    if (listens && !is_own && span.size() < pilots.cols())
        out.rightCols(1) = out.col(0);
    return out;
}

cmatrix shifted_sounding(const shifter_network& network)
{
    Index odd = network.antennas();
    while (odd % 2 == 0)
        odd /= 2;
    cmatrix out = odd_sounding(network.shifters(), odd);
    while (out.rows() < network.antennas()) { // Sylvester's doubling
        cmatrix doubled(2 * out.rows(), 2 * out.cols());
        doubled << out, out, out, -out;
        out = doubled / std::sqrt(2.0);
    }
    return out;
}

cmatrix design_shifted_pilots(const antenna_array& array, const phase_shifters& shifters,
                              const std::vector<user_paths>& users, strategy kind, double power,
                              std::optional<Index> most_symbols)
{
    const shifter_network network(shifters, array.antennas());
    check_positive("power", power);
    const cmatrix free = users.size() == 1 && !most_symbols
                             ? design_pilots(array, users[0].azimuths, kind, 1.0, users[0].gains,
                                             users[0].elevations)
                             : design_shared_pilots(array, users, kind, 1.0, most_symbols);
    cmatrix best =
        kind == strategy::least_squares ? shifted_sounding(network) : network.nearest_symbols(free);
    if (kind != strategy::least_squares && kind != strategy::random) {
        std::vector<bound_term> terms;
        for (const user_paths& user : users)
            terms.push_back(term_of(array, user, kind));
        best = descend(network, terms, best);
        for (int start = 0; start < starts; ++start) {
            const cmatrix mixed = product(free, random_beams(free.cols(), free.cols(), start));
            cmatrix tried =
                descend(network, terms, with_same_lighting(network, mixed, mixing_steps));
            if (total_bound(terms, tried) < total_bound(terms, best))
                best = std::move(tried);
        }
    }
    return std::sqrt(power / double(best.cols())) * best;
}

} // namespace gr::optipilot
