// SPDX-License-Identifier: GPL-3.0-or-later
#include "depolarization.h"

#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

/// SplitMix64's finaliser. A path's phases must not depend on how many others were drawn.
std::uint64_t scrambled(std::uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

} // namespace

void check_cross_polarization(const cross_polarization& model)
{
    if (std::isnan(model.cross_polar_db))
        refuse("cross_polar_db is nan; expected decibels, or infinity where nothing crosses");
    check_between("slant", model.slant, -2.0 * pi, 2.0 * pi);
    check_between("slant_rate", model.slant_rate, -1e9, 1e9);
}

jones_vector drawn_polarization(const cross_polarization& model, double seconds, std::uint64_t seed,
                                Index path)
{
    const std::uint64_t bits = scrambled(scrambled(~seed) + static_cast<std::uint64_t>(path));
    const double crossing = 1.0 / (1.0 + std::pow(10.0, model.cross_polar_db / 10.0));
    const auto phase = [](std::uint64_t word) {
        return 2.0 * pi * double(word & 0xffffffff) * 0x1p-32;
    };
    const complex kept = std::polar(std::sqrt(1.0 - crossing), phase(bits)),
                  crossed = std::polar(std::sqrt(crossing), phase(bits >> 32));
    const double slant = model.slant + model.slant_rate * seconds;
    const double first = std::cos(slant - 0.25 * pi), second = std::cos(slant + 0.25 * pi);
    return Eigen::Vector2cd(kept * first + crossed * second,
                            std::conj(kept) * second - std::conj(crossed) * first);
}

} // namespace gr::optipilot
