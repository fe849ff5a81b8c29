// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_history.h"

#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

/// The second tone must leave no more than this share of what the first leaves. In so many frames
/// of a gain without memory, chance does that about once in a million times.
constexpr double most_left_share = 0.4;
constexpr Index shortest_history = 20;
/// Radians by which the tones must part over the history. Closer ones also fit one tone that
/// drifts.
constexpr double least_parting = 4.0;
constexpr int fitting_passes = 4;

} // namespace

void gain_history::store(Index age, const jones_vector& gains)
{
    for (Index p = 0; p < gains.size(); ++p)
        d_values[p][age] = gains[p];
}

void gain_history::advance(const fading_gain& gain, double frames)
{
    if (frames >= tone::longest_series)
        return clear();
    const auto count = static_cast<Index>(frames);
    for (Index p = 0; p < gain.polarizations(); ++p)
        std::copy_backward(d_values[p].begin(), d_values[p].end() - count, d_values[p].end());
    for (Index k = 1; k < count; ++k)
        store(k, gain.value_at(double(count - k)));
    d_length = std::min(d_length + count, tone::longest_series);
}

std::optional<gain_history::beat> gain_history::find_beat(const fading_gain& gain) const
{
    const auto length = static_cast<double>(d_length);
    if (d_length < shortest_history || gain.bandwidth() * length < 1.0)
        return std::nullopt;
    const cmatrix series = cmatrix::NullaryExpr(
        d_length, gain.polarizations(), [&](Index age, Index p) { return d_values[p][age]; });
    const auto without = [&](const tone& one) -> cmatrix { return series - one.series(d_length); };
    tone first = strongest_tone(series), second{};
    const double left_by_one = without(first).squaredNorm() / length;
    for (int pass = 0; pass < fitting_passes; ++pass) {
        second = strongest_tone(without(first));
        first = strongest_tone(without(second));
    }
    const double left = (without(first) - second.series(d_length)).squaredNorm() / length;
    const double apart = std::abs(std::remainder(first.frequency - second.frequency, 2.0 * pi));
    const double variance = gain.variance(), weaker = second.amplitudes.squaredNorm();
    // A beat puts half of the weaker tone's power into the amplitude, and a chirp puts none.
    const rmatrix sizes = series.cwiseAbs();
    const double swing = (sizes.rowwise() - sizes.colwise().mean()).squaredNorm() / length;
    if (left > most_left_share * left_by_one || weaker < 1.5 * variance || swing < 0.25 * weaker ||
        apart * length < least_parting)
        return std::nullopt;
    return beat{{first, second}, 2.0 * (left + variance), 1.0 / length};
}

} // namespace gr::optipilot
