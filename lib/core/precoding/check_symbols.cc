// SPDX-License-Identifier: GPL-3.0-or-later
#include "check_symbols.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

constexpr Index along_count = 4, least_repeats = 4, most_symbols = 1024;

/// On a large array they are a sample, drawn anew for each frame.
Index directions_across(Index antennas, Index count)
{
    return std::min(antennas - 1, (count - along_count) / least_repeats);
}

/// The mean of x·conj(x') over all pairs of different entries.
double coherent_power(const cvector& values, Index first, Index end, Index step)
{
    complex sum = 0.0;
    double squares = 0.0, count = 0.0;
    for (Index t = first; t < end; t += step, ++count) {
        sum += values[t];
        squares += std::norm(values[t]);
    }
    return (std::norm(sum) - squares) / (count * (count - 1.0));
}

} // namespace

Index check_check_symbols(Index count)
{
    if (count != 0 && (count < along_count + least_repeats || count > most_symbols))
        refuse("check_symbols is ", count, "; expected ", along_count + least_repeats, " to ",
               most_symbols, ", or 0 for none");
    return count;
}

check_symbols make_check_symbols(const cvector& in_use, Index count, const rvector& limits,
                                 std::mt19937_64& random)
{
    const Index antennas = in_use.size(), across = directions_across(antennas, count);
    const double root = std::sqrt(static_cast<double>(antennas));
    const cvector flat = in_use.unaryExpr([&](complex z) { return phase_of(z) / root; });
    const cvector along = in_use.isZero(0.0) ? flat : cvector(in_use.stableNormalized());

    // Tones over the shuffled antennas are orthogonal to `flat`, and load all antennas alike. The
    // reflection that takes `flat` onto the channel keeps the first, and most of the second.
    cvector step(antennas);
    for (Index n = 0; n < antennas; ++n) {
        step[n] = std::polar(1.0, 2.0 * pi * double(n) / double(antennas));
        std::swap(step[n], step[static_cast<Index>(random() % static_cast<std::uint64_t>(n + 1))]);
    }
    const cvector mirror = (along + flat).normalized();
    cmatrix directions(antennas, 1 + across);
    directions.col(0) = along;
    cvector tone = flat;
    for (Index d = 1; d <= across; ++d) {
        tone.array() *= step.array();
        directions.col(d) = tone - 2.0 * mirror * mirror.dot(tone);
    }
    const rvector room = (directions.cwiseAbs2().array().colwise() / limits.array().square())
                             .colwise()
                             .maxCoeff()
                             .rsqrt();

    check_symbols out{cmatrix(antennas, count), cvector(count)};
    constexpr complex quarters[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    for (Index t = 0; t < count; ++t) {
        const Index d = t < along_count || across == 0 ? 0 : 1 + (t - along_count) % across;
        // Those along the channel are loud enough as they are, and would echo into the others.
        out.factors[t] = (d == 0 ? std::min(room[0], 1.0) : room[d]) * quarters[random() >> 62];
        out.symbols.col(t) = out.factors[t] * directions.col(d);
    }
    return out;
}

check_symbols make_band_checks(const std::function<cvector(Index)>& channel_at, Index count,
                               std::mt19937_64& random)
{
    const Index across = (count - along_count) / least_repeats;
    check_symbols out{{}, cvector(count)};
    for (Index d = -1; d < across; ++d) {
        const Index first = d < 0 ? 0 : along_count + d, step = d < 0 ? 1 : across;
        const cvector channel = channel_at(first);
        // They are too few to make a peak, so they may be louder than the pilots.
        const rvector limits = rvector::Constant(channel.size(), 3.0 / std::sqrt(channel.size()));
        const check_symbols own =
            make_check_symbols(channel, along_count + least_repeats, limits, random);
        out.symbols.conservativeResize(channel.size(), count);
        for (Index r = 0, from = d < 0 ? 0 : along_count; r < least_repeats; ++r) {
            out.symbols.col(first + r * step) = own.symbols.col(from + r);
            out.factors[first + r * step] = own.factors[from + r];
        }
    }
    return out;
}

energy_split measure_checks(const cvector& factors, const cvector& observations, Index antennas,
                            bool over_band)
{
    const Index count = check_check_symbols(factors.size());
    check_observations(observations, check_count("the number of check symbols", count, 1));
    const cvector heard = observations.cwiseQuotient(factors.conjugate());
    check_finite("the checks", heard);
    const Index across =
        over_band ? (count - along_count) / least_repeats : directions_across(antennas, count);
    energy_split out{coherent_power(heard, 0, along_count, 1), 0.0};
    for (Index d = 0; d < across; ++d)
        out.across += coherent_power(heard, along_count + d, count, across) *
                      static_cast<double>(antennas - 1) / static_cast<double>(across);
    return out;
}

/// The logarithm's curvature would take half the measurement's variance off, so that is added.
/// Below zero it goes on along its tangent.
double measured_capacity(double snr, complex factor)
{
    const double noise = 1.0 / std::norm(factor), known = std::max(snr, 0.0);
    const double variance =
        2.0 * known * noise / along_count + square(noise) / (along_count * (along_count - 1));
    return (std::log1p(known) + (snr - known) + 0.5 * variance / square(1.0 + known)) /
           std::log(2.0);
}

} // namespace gr::optipilot
