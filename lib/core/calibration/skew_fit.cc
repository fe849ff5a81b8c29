// SPDX-License-Identifier: GPL-3.0-or-later
#include "skew_fit.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

constexpr Index reach = 4, taps = 2 * reach + 1;
constexpr double longest_delay = 2.5, delay_step = 0.02; // symbols
constexpr Index least_skew_soundings = 24;
/// Sounding k moves the taps by this over k. Above 1, the first guess is forgotten sooner, for a
/// little more noise.
constexpr double haste = 1.5;
/// Delays count from this rms on, in symbols and in their own standard deviations.
constexpr double least_delay = 0.005, least_significance = 3.0;

} // namespace

skew_fit::skew_fit(Index antennas, double roll_off)
    : d_roll_off(roll_off), d_taps(cmatrix::Zero(antennas, taps))
{
}

void skew_fit::add(const cmatrix& pilots, const cvector& observations)
{
    const Index length = pilots.cols();
    if (d_last.size() == length && d_last == pilots.row(0).transpose())
        return;
    d_last = pilots.row(0);
    const double level = energy_of(pilots) / static_cast<double>(pilots.rows());
    if (d_count++ == 0) {
        d_taps.col(reach) = product(pilots, observations).normalized();
        return;
    }
    // What is sent before and after the pilots spills into them too. It is like noise, since
    // their phases are random.
    const cmatrix by_tap = adjoint_product(pilots, d_taps);
    cvector expected = cvector::Zero(length);
    const auto overlap = [&](Index tap) {
        return std::max<Index>(length - std::abs(tap - reach), 0);
    };
    const auto seen_from = [&](Index tap) {
        return std::min(std::max<Index>(tap - reach, 0), length);
    };
    const auto sent_from = [&](Index tap) {
        return std::min(std::max<Index>(reach - tap, 0), length);
    };
    for (Index tap = 0; tap < taps; ++tap)
        expected.segment(seen_from(tap), overlap(tap)) +=
            by_tap.col(tap).segment(sent_from(tap), overlap(tap));

    // The scale of each report is unknown. Its own norm keeps a weak one from counting too much.
    const complex scale = phase_of(observations.dot(expected)) *
                          std::sqrt(level * energy_of(d_taps)) / observations.norm();
    const complex fitted = expected.dot(scale * observations) / (expected.squaredNorm() + 1e-300);
    const cvector left = scale * observations - fitted * expected;
    cmatrix shifted = cmatrix::Zero(length, taps);
    for (Index tap = 0; tap < taps; ++tap)
        shifted.col(tap).segment(sent_from(tap), overlap(tap)) =
            left.segment(seen_from(tap), overlap(tap)) *
            (double(length) / double(std::max(overlap(tap), length / 2 + 1)));
    const auto count = static_cast<double>(d_count);
    add_product(pilots, shifted, haste / (level * (count + haste * taps)), d_taps);
    d_taps.normalize();
    d_misfit += (left.squaredNorm() / level - d_misfit) * std::min(4.0 / count, 1.0);
}

rvector skew_fit::pulse_at(double delay) const
{
    return rvector::NullaryExpr(taps, [&](Index tap) {
        const double t = double(tap - reach) - delay + 1e-7; // beside the removable poles
        return std::sin(pi * t) / (pi * t) * std::cos(pi * d_roll_off * t) /
               (1.0 - square(2.0 * d_roll_off * t));
    });
}

std::optional<skew_fit::outcome> skew_fit::result() const
{
    if (d_count < least_skew_soundings)
        return std::nullopt;
    const Index antennas = d_taps.rows(), steps = std::lround(longest_delay / delay_step);
    cmatrix pulses(taps, 2 * steps + 1);
    for (Index k = 0; k < pulses.cols(); ++k)
        pulses.col(k) = pulse_at(double(k - steps) * delay_step).normalized();
    const rmatrix matches = product(d_taps, pulses).cwiseAbs2();

    outcome out{cvector(antennas), rvector(antennas), 0.0};
    for (Index n = 0; n < antennas; ++n) {
        Index best = 0;
        matches.row(n).segment(1, 2 * steps - 1).maxCoeff(&best);
        const double below = matches(n, best), peak = matches(n, best + 1),
                     above = matches(n, best + 2);
        const double shift =
            std::clamp(0.5 * (above - below) / (2.0 * peak - below - above + 1e-300), -1.0, 1.0);
        out.delays[n] = (double(best + 1 - steps) + shift) * delay_step;
        const rvector pulse = pulse_at(out.delays[n]);
        out.channel[n] = (d_taps.row(n) * pulse).value() / pulse.squaredNorm();
    }
    // An antenna that is hardly heard has no delay to speak of.
    const Eigen::ArrayXd shares = out.channel.cwiseAbs2() / out.channel.squaredNorm();
    out.delays.array() -= (shares * out.delays.array()).sum();
    out.delays = (shares * double(antennas) > 0.03).select(out.delays, 0.0);

    out.error = d_misfit * square(haste) / ((2.0 * haste - 1.0) * static_cast<double>(d_count));
    constexpr double curvature = 3.5; // of the pulse at its peak, for each symbol²
    const double spread = (shares * out.delays.array().square()).sum();
    if (!(spread > square(least_delay) &&
          spread > square(least_significance) * out.error / (2.0 * curvature)))
        return std::nullopt;
    return out;
}

} // namespace gr::optipilot
