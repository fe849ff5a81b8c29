// SPDX-License-Identifier: GPL-3.0-or-later
#include "reflection_test.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <Eigen/Cholesky>
#include <algorithm>

namespace gr::optipilot
{

namespace
{

level_ripple ripple_among(const cvector& gains, const std::vector<Index>& dead, Index first)
{
    constexpr double false_alarm_rate = 0.005, least_reflection = 1e-3;
    constexpr Index oversampling = 8;
    rvector places, levels; // in nepers
    for (Index n = 0; n < gains.size(); ++n) {
        if (!std::binary_search(dead.begin(), dead.end(), first + n)) {
            append(places, static_cast<double>(n));
            append(levels, std::log(std::abs(gains[n])));
        }
    }
    const auto live = static_cast<double>(levels.size());
    levels.array() -= levels.mean();
    level_ripple out{20.0 / std::log(10.0) * levels.norm() / std::sqrt(live)};

    double best = 0.0;
    Eigen::MatrixX2d sine(levels.size(), 2);
    const Index rates = oversampling * gains.size() / 2;
    for (Index k = oversampling / 2; k <= rates; ++k) {
        const double rate = pi * double(k) / double(rates);
        sine << (rate * places.array()).cos(), (rate * places.array()).sin();
        sine.rowwise() -= sine.colwise().mean().eval();
        const Eigen::Vector2d pull = sine.transpose() * levels;
        const Eigen::Matrix2d gram = sine.transpose() * sine + 1e-6 * Eigen::Matrix2d::Identity();
        best = std::max(best, pull.dot(gram.llt().solve(pull)));
    }
    out.reflection = 2.0 * best / live;
    // Fisher's test, with about as many independent sines as antennas, off their grid.
    const double left = std::max(1.0 - best / (levels.squaredNorm() + 1e-300), 0.0);
    out.stands_out = live > 4.0 && out.reflection > least_reflection &&
                     1.5 * live * std::pow(left, 0.5 * (live - 4.0)) < false_alarm_rate;
    return out;
}

} // namespace

level_ripple ripple_of(const cvector& gains, const std::vector<Index>& dead, Index per_polarization)
{
    const auto rank = [](const level_ripple& one) {
        return std::pair(one.stands_out, one.reflection);
    };
    level_ripple worst = ripple_among(gains.head(per_polarization), dead, 0);
    if (per_polarization < gains.size())
        if (const auto other = ripple_among(gains.tail(per_polarization), dead, per_polarization);
            rank(other) > rank(worst))
            worst = other;
    return worst;
}

} // namespace gr::optipilot
