// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator_watch.h"

#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot::air
{
namespace
{

/// A frame's share in the means of the frequency's scatter and of the wander.
constexpr double scatter_rate = 1.0 / 16.0, wander_rate = 1.0 / 32.0;
/// One frame raises the scatter by at most this factor, so that a step in frequency stays a step.
constexpr double steepest_rise = 25.0;
/// The scatter from which the phase counts as wandering. Noise alone gives 1 ± 0.25.
constexpr double sure_scatter = 2.2;
/// In rad² a symbol. No frame's measure counts as finer than this, or one clean frame would
/// outweigh all that follow.
constexpr double least_wander = 1e-6;
/// Over longer frames than this, a wander too small to measure matters too.
constexpr Index long_frame = 2048;
/// The mean squared error in phase, in rad², below which a payload is left as it is.
constexpr double harmless_drift = 1e-4;
/// An error in frequency turns the phase as a walk would over this many symbols.
constexpr double turning_span = 64.0;

} // namespace

void oscillator_watch::add(const lead_fit& found)
{
    const double formal = square(found.frequency_deviation) + 1e-20;
    if (d_wander_weight > 0.0) {
        const double normalised_error =
            square(found.frequency - frequency()) / (formal + d_frequency.variance() / d_scatter);
        d_scatter +=
            scatter_rate * (std::min(normalised_error, steepest_rise * d_scatter) - d_scatter);
        d_scatter = std::max(d_scatter, 0.5);
    }
    d_frequency.add(found.frequency, std::sqrt(formal * std::max(d_scatter, 1.0)));
    d_noise_variance = formal;

    // Weighted by precision, so that a frame in a fade or a burst does not drown the others.
    const double weight = 1.0 / (square(found.wander_deviation) + square(least_wander));
    d_wander_weight = (1.0 - wander_rate) * d_wander_weight + weight;
    const double rate = weight / d_wander_weight;
    d_wander += rate * (found.wander - d_wander);
    d_wander_variance =
        square(1.0 - rate) * d_wander_variance + square(rate * found.wander_deviation);
}

std::optional<double> oscillator_watch::wander_over(Index frame_length) const
{
    const double unsure = std::sqrt(d_wander_variance), length = static_cast<double>(frame_length);
    if (!(d_wander > 3.0 * unsure || d_scatter > sure_scatter || frame_length > long_frame))
        return std::nullopt;
    // A walk of q a symbol gives the slope over n symbols a variance of 1.2·q/n.
    const double to_radians = square(2.0 * pi * samples_per_symbol);
    const double scattered = to_radians * d_noise_variance * (d_scatter - 1.0) * lead_length / 1.2;
    const double wander = std::max({d_wander, unsure, scattered}),
                 turning = to_radians * d_frequency.variance();
    if (!(wander * length / 2.0 + turning * length * length / 3.0 > harmless_drift))
        return std::nullopt;
    return std::min(wander + turning * turning_span, 1.0);
}

} // namespace gr::optipilot::air
