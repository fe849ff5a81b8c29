// SPDX-License-Identifier: GPL-3.0-or-later
#include "shifter_network.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

constexpr Index most_bits = 8, most_chains = 64;
/// A beam holds up to a common phase. So many of those are tried within one step.
constexpr int tried_turns = 4;

} // namespace

void check_shifters(const std::optional<phase_shifters>& shifters, Index antennas,
                    const std::optional<band>& ofdm)
{
    if (shifters && ofdm)
        refuse("phase shifters steer all subcarriers alike, and OFDM pilots need a beam for each; "
               "leave out phase_bits or the band");
    if (shifters)
        shifter_network(*shifters, antennas);
}

shifter_network::shifter_network(const phase_shifters& shifters, Index antennas)
    : d_shifters(shifters), d_antennas(check_range("antennas", antennas, 1, antenna_limit))
{
    check_range("phase_bits", shifters.bits, 1, most_bits);
    check_range("chains", shifters.chains, 1, std::min(antennas, most_chains));
    if (shifters.subarrays && antennas % shifters.chains != 0)
        refuse(antennas, " antennas do not make ", shifters.chains, " equal subarrays");
    d_reach = shifters.subarrays ? antennas / shifters.chains : antennas;
    const Index count = Index{1} << shifters.bits;
    d_phasors = cvector::NullaryExpr(
        count, [&](Index k) { return std::polar(1.0, 2.0 * pi * double(k) / double(count)); });
}

void shifter_network::check_users(Index users) const
{
    if (users > chains())
        refuse("users is ", users, " and chains is ", chains(),
               "; expected a radio chain for each user");
}

cmatrix shifter_network::matrix(const shifter_steps& steps) const
{
    cmatrix out = cmatrix::Zero(d_antennas, chains());
    for (Index chain = 0; chain < chains(); ++chain)
        for (Index k = 0; k < d_reach; ++k)
            out(first_antenna(chain) + k, chain) = d_phasors[steps[chain * d_reach + k]];
    return out;
}

cmatrix shifter_network::radiated(const hybrid_beams& beams) const
{
    return product(matrix(beams.steps), beams.baseband);
}

cvector shifter_network::aim(const Eigen::Ref<const cvector>& beam, std::uint8_t* steps) const
{
    const rvector places = beam.unaryExpr([&](complex z) {
        return (std::atan2(float(z.imag()), float(z.real())) / (2.0 * pi) + 2.0) *
                   double(levels()) +
               0.5;
    });
    const auto step_at = [&](Index n, double turn) {
        return Index(places[n] + turn) & (levels() - 1);
    };
    double best = -1.0, chosen = 0.0;
    for (int k = 0; k < tried_turns; ++k) {
        const double turn = std::remainder(double(k) / tried_turns, 1.0);
        complex sum = 0.0;
        for (Index n = 0; n < d_reach; ++n)
            sum += std::conj(d_phasors[step_at(n, turn)]) * beam[n];
        if (std::norm(sum) > (1.0 + 1e-9) * best)
            std::tie(best, chosen) = std::pair(std::norm(sum), turn);
    }
    cvector out(d_reach);
    for (Index n = 0; n < d_reach; ++n)
        out[n] = d_phasors[steps[n] = static_cast<std::uint8_t>(step_at(n, chosen))];
    return out;
}

cmatrix shifter_network::best_baseband(const shifter_steps& steps, const cmatrix& beams) const
{
    const cmatrix network = matrix(steps);
    cmatrix gram = adjoint_product(network, network);
    gram.diagonal().array() += 1e-9 * double(d_reach); // two chains may have the same phases
    const cmatrix root = inverse_root(gram);
    return product(root, adjoint_product(root, adjoint_product(network, beams)));
}

hybrid_beams shifter_network::nearest(const cmatrix& beams) const
{
    hybrid_beams out{shifter_steps(size()), cmatrix::Zero(chains(), beams.cols())};
    // Each chain takes what the others leave of its beam. Where they overlap, that is repeated.
    const bool overlap = !d_shifters.subarrays && chains() > beams.cols();
    cmatrix rest = beams, parts = cmatrix::Zero(d_reach, chains());
    for (int round = 0; round < (overlap ? 3 : 1); ++round) {
        for (Index chain = 0; chain < chains(); ++chain) {
            auto own = rest.col(chain % beams.cols()).segment(first_antenna(chain), d_reach);
            own += parts.col(chain);
            const cvector phasors = aim(own, &out.steps[chain * d_reach]);
            const complex amplitude = phasors.dot(own) / double(d_reach);
            out.baseband(chain, chain % beams.cols()) = amplitude;
            own -= parts.col(chain) = amplitude * phasors;
        }
    }
    if (overlap || beams.cols() > 1)
        out.baseband = best_baseband(out.steps, beams);
    return out;
}

cmatrix shifter_network::nearest_symbols(const cmatrix& symbols) const
{
    cmatrix out(symbols.rows(), symbols.cols());
    for (Index t = 0; t < symbols.cols(); ++t) {
        hybrid_beams beam = nearest(symbols.col(t));
        if (chains() == 1 || beam.baseband.isZero(0.0))
            beam.baseband.setOnes();
        out.col(t) = radiated(beam).normalized();
    }
    return out;
}

} // namespace gr::optipilot
