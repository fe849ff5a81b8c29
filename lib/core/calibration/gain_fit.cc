// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_fit.h"

#include "core/model/polarization.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "reference.h"
#include "reflection_test.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Making up for more would take most of the power from the other antennas.
constexpr double dead_db = 12.0;
constexpr double poor_error_db = -30.0, useless_error_db = -15.0;
constexpr double most_change = 0.01;   // of the energy, in a second direction
constexpr double most_ripple_db = 2.5; // levels uniform within ±2 dB have 1.2
constexpr double least_polarization_share = 0.1;

double tenths(double value) { return std::round(10.0 * value) / 10.0; }

/// The share of a second direction, beyond what noise puts into it (Marchenko and Pastur's edge).
double change_in(const rvector& rising, double soundings)
{
    const Index size = rising.size();
    if (size < 3)
        return 0.0;
    const double edge = square(1.0 + std::sqrt(static_cast<double>(size) / soundings));
    return (rising[size - 2] - 1.5 * edge * rising.head(size - 2).mean()) / rising[size - 1];
}

} // namespace

correction correction_for(const cvector& gains, Index antennas)
{
    if (gains.size() != antennas)
        refuse("the calibration has ", gains.size(), " gains; expected one for each of ", antennas,
               " antennas");
    check_finite("calibration", gains);
    const double median = median_of(gains.cwiseAbs());
    if (!(median > 0.0 && std::isfinite(median)))
        refuse("the calibration's median gain is ", median, "; expected most antennas to work");

    correction out{cvector(antennas), {}};
    for (Index n = 0; n < antennas; ++n) {
        const double level = std::min(std::abs(gains[n]) / median, 1e6);
        const bool dead = 20.0 * std::log10(level) < -dead_db;
        out.weights[n] = std::polar(dead ? 1.0 : 1.0 / level, -std::arg(gains[n]));
        if (dead)
            out.dead.push_back(n);
    }
    out.weights *= std::sqrt(static_cast<double>(antennas)) / out.weights.norm();
    return out;
}

std::string name_antennas(const std::vector<Index>& antennas)
{
    std::string list;
    for (const Index antenna : antennas)
        list += text(list.empty() ? "" : ", ", antenna);
    return (antennas.size() == 1 ? "antenna " : "antennas ") + list;
}

std::string describe_dead(const std::vector<Index>& dead)
{
    return text(name_antennas(dead), dead.size() == 1 ? " is" : " are", " more than ", dead_db,
                " dB below the median, and corrected in phase only; check the cables");
}

calibration_result fit_gains(const antenna_array& array, double azimuth, double elevation,
                             const cmatrix& scatter, Index soundings, const cvector& weights,
                             const std::optional<skew_fit::outcome>& skewed)
{
    const Index antennas = array.antennas();
    const auto count = static_cast<double>(soundings), others = static_cast<double>(antennas - 1);
    const eigendecomposition solver(scatter);
    const rvector& rising = solver.values;

    calibration_result out;
    out.soundings = soundings;
    const cvector channel = skewed ? skewed->channel : cvector(solver.vectors.col(antennas - 1));
    const cvector wave = array.steering(rvector{{azimuth}}, rvector{{elevation}}).rowwise().sum();
    out.gains = normalized_gains(array, channel.array() / weights.array() / wave.array());

    // The first-order error of a principal eigenvector in white noise.
    const double peak = rising[antennas - 1];
    const double noise = antennas > 1 ? rising.head(antennas - 1).mean() : 0.0;
    double error = skewed ? skewed->error : others * noise * peak / (count * square(peak - noise));
    // Each polarisation has half of that, against its own share of the channel.
    const rvector shares =
        by_polarization(channel, array.per_polarization()).colwise().squaredNorm() /
        channel.squaredNorm();
    if (shares.size() > 1) {
        error *= 0.5 / shares.minCoeff();
        if (shares.minCoeff() < least_polarization_share)
            out.warnings.push_back(
                text("the user hears polarisation ", shares[1] < shares[0] ? 1 : 0, " at ",
                     tenths(10.0 * std::log10(shares.minCoeff() / shares.maxCoeff() + 1e-15)),
                     " dB against the other; turn its antenna halfway between the two"));
    }
    out.error_db = 10.0 * std::log10(std::clamp(error, 1e-15, 1.0));
    out.usable = out.error_db < useless_error_db;

    if (out.error_db > poor_error_db && (out.usable || out.warnings.empty()))
        out.warnings.push_back(text("the gains' predicted error is ", tenths(out.error_db),
                                    " dB; raise the user's SNR or take more soundings"));
    if (!out.usable)
        return out;
    if (const double change = change_in(rising, count); change > most_change && !skewed)
        out.warnings.push_back(text("the channel changed by ", tenths(10.0 * std::log10(change)),
                                    " dB while it was measured; keep the user and the room still"));
    const std::vector<Index> dead = correction_for(out.gains, antennas).dead;
    if (!dead.empty())
        out.warnings.push_back(describe_dead(dead));
    const level_ripple ripple = ripple_of(out.gains, dead, array.per_polarization());
    out.reflection_db = 10.0 * std::log10(std::max(ripple.reflection, 1e-15));
    if (ripple.stands_out) {
        out.error_db = 10.0 * std::log10(std::min(error + ripple.reflection, 1.0));
        out.warnings.push_back(
            text("the antennas' levels ripple as under a reflection at ", tenths(out.reflection_db),
                 " dB, which the gains now hold; move the user, or absorb the reflection"));
    } else if (ripple.spread_db > most_ripple_db) {
        out.warnings.push_back(text("the antennas' levels spread by ", tenths(ripple.spread_db),
                                    " dB, as a reflection would make them; check that the user "
                                    "has a clear line of sight"));
    }
    return out;
}

} // namespace gr::optipilot
