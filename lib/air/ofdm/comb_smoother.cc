// SPDX-License-Identifier: GPL-3.0-or-later
#include "comb_smoother.h"

#include "air/synchronisation/spectral_line.h"
#include "core/numeric/checks.h"

#include <Eigen/Cholesky>

namespace gr::optipilot::air
{
namespace
{

constexpr Index most_references = 24; // that one gain is made from
/// In cyclic prefixes. Maximum ratio leaves the channel's modulus, which has each delay on both
/// sides of zero, and its multiples too.
constexpr double spreads_in_prefixes[] = {0.25, 1.0, 2.0, 4.0};
/// Of the spread that the comb resolves. Nearer to that, the filter would only multiply the noise.
constexpr double widest_spread = 0.85;
/// The noise over the signal that the filters are made for. Each serves within 7.5 dB of its own.
constexpr double noise_shares[] = {1e-4, 3e-3, 1e-1};

} // namespace

comb_smoother::comb_smoother(const band& ofdm, std::vector<Index> references, Index comb)
    : d_comb(comb), d_subcarriers(ofdm.subcarriers()), d_references(std::move(references)),
      d_carriers(ofdm.occupied())
{
    const auto count = static_cast<Index>(d_references.size());
    const Index width = std::min(count, most_references);
    for (Index k = 0; k < ofdm.occupied(); ++k) {
        d_carriers[k] = static_cast<int>(ofdm.subcarrier_of(k));
        d_first.push_back(std::clamp<Index>(k / comb - width / 2, 0, count - width));
    }
    for (const double prefixes : spreads_in_prefixes)
        d_spreads.push_back(std::min(prefixes * double(ofdm.cyclic_prefix()),
                                     widest_spread * double(d_subcarriers) / double(comb)));
    d_spreads.erase(std::unique(d_spreads.begin(), d_spreads.end()), d_spreads.end());
}

const comb_smoother::wiener_filter& comb_smoother::filter_for(double spread, double noise_share)
{
    const auto [place, is_new] = d_filters.try_emplace({spread, noise_share});
    wiener_filter& made = place->second;
    if (!is_new)
        return made;
    const Index width = std::min(static_cast<Index>(d_references.size()), most_references);
    const auto correlation = [&](int apart) {
        const double x = pi * apart * spread / double(d_subcarriers);
        return apart == 0 ? 1.0 : std::sin(x) / x;
    };
    made.weights.resize(width, d_carriers.size());
    std::map<std::vector<int>, Index> solved; // away from the edges and the carrier, few differ
    for (Index k = 0; k < d_carriers.size(); ++k) {
        std::vector<int> apart;
        for (Index a = 0; a < width; ++a)
            apart.push_back(d_carriers[d_references[d_first[k] + a]] - d_carriers[k]);
        if (const Index alike = solved.try_emplace(apart, k).first->second; alike < k) {
            made.weights.col(k) = made.weights.col(alike);
            continue;
        }
        rmatrix among = rmatrix::NullaryExpr(
            width, width, [&](Index a, Index b) { return correlation(apart[a] - apart[b]); });
        among.diagonal().array() += noise_share;
        const rvector weights = among.llt().solve(
            rvector::NullaryExpr(width, [&](Index a) { return correlation(apart[a]); }));
        // Most of the gain lies at the mean delay, and passes exactly.
        made.weights.col(k) = (weights / weights.sum()).cast<float>();
    }
    made.trace = 0.0;
    for (std::size_t a = 0; a < d_references.size(); ++a)
        made.trace += made.weights(Index(a) - d_first[d_references[a]], d_references[a]);
    return made;
}

Eigen::ArrayXcf comb_smoother::mean_delay_of(const Eigen::ArrayXcf& measured) const
{
    sample lagged;
    for (Index k = 1; k < measured.size(); ++k)
        if (d_carriers[d_references[k]] - d_carriers[d_references[k - 1]] == d_comb)
            lagged += measured[k] * std::conj(measured[k - 1]);
    const double slope = std::arg(lagged) / (2.0 * pi * double(d_comb));
    return wave(std::isfinite(slope) ? slope : 0.0, 0, d_carriers.maxCoeff() + 1)(d_carriers);
}

/// Stein's estimate of a filter's error is what it leaves of the references, plus twice the noise
/// times its trace. No wider one can gain once that is within chance of the noise alone.
comb_smoother::smoothed comb_smoother::smooth(const Eigen::ArrayXcf& measured, double noise,
                                              const Eigen::ArrayXcf& centre)
{
    const Eigen::ArrayXcf flat = measured * centre(d_references).conjugate();
    const Eigen::VectorXf real = flat.real(), imaginary = flat.imag();
    const auto count = static_cast<double>(flat.size());
    const double share = noise * count / (flat.abs2().sum() + 1e-300);
    const double noise_share = noise_shares[(share > 5.5e-4) + (share > 1.7e-2)];
    smoothed best;
    double least = 0.0;
    Eigen::ArrayXcf gains(d_carriers.size());
    for (const double spread : d_spreads) {
        const wiener_filter& filter = filter_for(spread, noise_share);
        const Index width = filter.weights.rows();
        for (Index k = 0; k < gains.size(); ++k)
            gains[k] = {filter.weights.col(k).dot(real.segment(d_first[k], width)),
                        filter.weights.col(k).dot(imaginary.segment(d_first[k], width))};
        const double left = (flat - gains(d_references)).abs2().sum();
        if (const double risk = left + 2.0 * noise * filter.trace;
            best.gains.size() == 0 || risk < least) {
            least = risk;
            best = {gains * centre, noise * filter.trace / count, false};
        }
        best.is_at_limit = spread == d_spreads.back();
        if (left < noise * (count - filter.trace + 2.0 * std::sqrt(count)))
            break;
    }
    return best;
}

} // namespace gr::optipilot::air
