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
constexpr double noise_share = 3e-3;  // that the filter is made for

} // namespace

comb_smoother::comb_smoother(const ofdm_layout& layout, Index user)
    : d_comb(layout.comb()), d_carriers(layout.ofdm().occupied())
{
    const band& ofdm = layout.ofdm();
    for (Index k = 0; k < ofdm.occupied(); ++k) {
        d_carriers[k] = static_cast<int>(ofdm.subcarrier_of(k));
        if (layout.is_reference(k, user))
            d_references.push_back(k);
    }
    const auto references = static_cast<Index>(d_references.size()),
               width = std::min(references, most_references);
    const auto correlation = [&](Index a, Index b) {
        const double x = pi * double(d_carriers[a] - d_carriers[b]) * double(ofdm.cyclic_prefix()) /
                         double(ofdm.subcarriers());
        return a == b ? 1.0 : std::sin(x) / x;
    };
    d_weights.resize(width, ofdm.occupied());
    for (Index k = 0; k < ofdm.occupied(); ++k) {
        const Index first = std::clamp<Index>(k / d_comb - width / 2, 0, references - width);
        const Index* reference = &d_references[first];
        Eigen::MatrixXd among = Eigen::MatrixXd::NullaryExpr(width, width, [&](Index a, Index b) {
            return correlation(reference[a], reference[b]);
        });
        among.diagonal().array() += noise_share;
        const rvector weights = among.llt().solve(
            rvector::NullaryExpr(width, [&](Index a) { return correlation(reference[a], k); }));
        // Most of the gain lies at the mean delay, and passes exactly.
        d_weights.col(k) = (weights / (weights.sum() * std::sqrt(d_comb))).cast<float>();
        d_first.push_back(first);
    }
}

Eigen::ArrayXcf comb_smoother::gains(const Eigen::ArrayXcf& heard) const
{
    sample lagged;
    for (std::size_t k = 1; k < d_references.size(); ++k)
        if (d_carriers[d_references[k]] - d_carriers[d_references[k - 1]] == d_comb)
            lagged += heard[d_references[k]] * std::conj(heard[d_references[k - 1]]);
    const double slope = std::arg(lagged) / (2.0 * pi * double(d_comb));
    const Eigen::ArrayXcf ramp =
        wave(std::isfinite(slope) ? slope : 0.0, 0, d_carriers.maxCoeff() + 1)(d_carriers);
    const Eigen::VectorXcf flat = (heard * ramp.conjugate())(d_references);
    return Eigen::ArrayXcf::NullaryExpr(heard.size(), [&](Index k) {
        return ramp[k] *
               flat.segment(d_first[k], d_weights.rows()).cwiseProduct(d_weights.col(k)).sum();
    });
}

} // namespace gr::optipilot::air
