// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_gain.h"

#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

/// Each report's share in the power: enough of them to know a Rayleigh gain's to ±1 dB.
constexpr double power_rate = 0.1;
/// The Doppler loop's gain is so many times the fading's bandwidth, up to what keeps it stable.
constexpr double loop_factor = 3.0, most_loop_gain = 0.3;
/// Radians a frame squared: 2 m/s² at 28 GHz, with frames of 1 ms. Fading that bends the phase by
/// more hides the Doppler rate.
constexpr double usual_doppler_rate = 1e-3;
/// The gain of the rate's loop over that of the shift's. A quarter would damp it critically, and
/// lets more noise into a steady path.
constexpr double rate_loop_share = 0.08;

} // namespace

fading_gain::fading_gain(complex start, double variance, double bandwidth, double doppler)
    : d_power(std::norm(start) + variance), d_filter(start, variance, d_power, bandwidth),
      d_doppler(doppler)
{
}

/// Takes the gain's rate to the newest Doppler shift, and turns by that.
two_by_two<complex> fading_gain::turn(double time) const
{
    two_by_two<complex> out;
    out << 1.0, 0.0, complex(0.0, -d_doppler_change), 1.0;
    return std::polar(1.0, time * (d_doppler + 0.5 * time * d_rate)) * out;
}

process_step<complex> fading_gain::step(double time) const
{
    return d_filter.step(time, d_power, turn(time));
}

void fading_gain::advance(double time)
{
    const two_by_two<complex> first = turn(time);
    d_previous = first(0, 0) * now().value();
    d_filter.advance(time, d_power, first);
    d_doppler = std::remainder(d_doppler + time * d_rate, 2.0 * pi);
    d_doppler_change = 0.0;
    d_elapsed = time;
}

void fading_gain::follow()
{
    d_power += power_rate * (std::norm(now().value()) + now().variance() - d_power);
    if (d_elapsed <= 0.0 || !(d_power > 0.0))
        return;
    const double loop = std::min(loop_factor * bandwidth() * d_elapsed, most_loop_gain);
    const complex advance = now().value() * std::conj(d_previous) / d_power;
    const double shift = std::arg(1.0 - loop + loop * advance) / d_elapsed;
    d_doppler += shift;
    d_doppler_change += shift;
    const double shown = 1.0 / (1.0 + square(square(bandwidth()) / usual_doppler_rate));
    d_rate += loop * (rate_loop_share * shown * shift / d_elapsed - (1.0 - shown) * d_rate);
    d_elapsed = 0.0;
}

void fading_gain::scale(double factor)
{
    d_filter.scale(factor);
    d_previous *= factor;
    d_power *= square(factor);
}

} // namespace gr::optipilot
