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
/// The share of the process noise that is unpolarised, so that a path's polarisation can change.
constexpr double unpolarized_share = 0.1;

} // namespace

fading_gain::fading_gain(const jones_vector& start, double variance, double bandwidth,
                         double doppler)
    : d_coherency(start.size(), start.size()), d_doppler(doppler),
      d_previous(jones_vector::Zero(start.size()))
{
    const double each = variance / static_cast<double>(start.size());
    for (Index p = 0; p < start.size(); ++p)
        d_filters[p] = {start[p], each, std::norm(start[p]) + each, bandwidth};
    forget_power();
}

jones_vector fading_gain::value() const
{
    return jones_vector::NullaryExpr(polarizations(),
                                     [&](Index p) { return d_filters[p].now().value(); });
}

double fading_gain::squared_value() const
{
    double sum = 0.0;
    for (Index p = 0; p < polarizations(); ++p)
        sum += std::norm(d_filters[p].now().value());
    return sum;
}

double fading_gain::variance() const
{
    double sum = 0.0;
    for (Index p = 0; p < polarizations(); ++p)
        sum += d_filters[p].now().variance();
    return sum;
}

coherency_matrix fading_gain::second_moment(complex shared_error) const
{
    const jones_vector gains = value();
    coherency_matrix out(gains.size(), gains.size());
    for (Index p = 0; p < gains.size(); ++p)
        out(p, p) = std::norm(gains[p]) + d_filters[p].now().variance();
    if (gains.size() > 1) {
        out(0, 1) = gains[0] * std::conj(gains[1]) + shared_error;
        out(1, 0) = std::conj(out(0, 1));
    }
    return out;
}

coherency_matrix fading_gain::process_powers() const
{
    if (polarizations() == 1)
        return d_coherency;
    coherency_matrix out = (1.0 - unpolarized_share) * d_coherency;
    out.diagonal().array() += 0.5 * unpolarized_share * power();
    return out;
}

/// Takes the gain's rate to the newest Doppler shift, and turns by that.
two_by_two<complex> fading_gain::turn(double time) const
{
    two_by_two<complex> out;
    out << 1.0, 0.0, complex(0.0, -d_doppler_change), 1.0;
    return std::polar(1.0, time * (d_doppler + 0.5 * time * d_rate)) * out;
}

jones_vector fading_gain::value_at(double time) const
{
    const two_by_two<complex> transition = step(time).transition;
    return jones_vector::NullaryExpr(
        polarizations(), [&](Index p) { return (transition * d_filters[p].now().mean).eval()[0]; });
}

void fading_gain::advance(double time)
{
    const two_by_two<complex> first = turn(time);
    const coherency_matrix powers = process_powers();
    for (Index p = 0; p < polarizations(); ++p) {
        d_previous[p] = first(0, 0) * d_filters[p].now().value();
        d_filters[p].advance(time, powers(p, p).real(), first);
    }
    d_doppler = std::remainder(d_doppler + time * d_rate, 2.0 * pi);
    d_doppler_change = 0.0;
    d_elapsed = time;
}

/// Each filter has taken a step of its own, which counts by its power.
void fading_gain::pool_bandwidths()
{
    if (polarizations() == 1 || !(power() > 0.0))
        return;
    const double pooled = bandwidth() * std::pow(d_filters[1].bandwidth() / bandwidth(),
                                                 d_coherency(1, 1).real() / power());
    for (filter& each : d_filters)
        each.set_bandwidth(pooled);
}

void fading_gain::follow(complex shared_error)
{
    d_coherency += power_rate * (second_moment(shared_error) - d_coherency);
    pool_bandwidths();
    if (d_elapsed <= 0.0 || !(power() > 0.0))
        return;
    const double loop = std::min(loop_factor * bandwidth() * d_elapsed, most_loop_gain);
    complex advance = 0.0; // Eigen's dot() raises a false array-bounds warning in GCC 14 and 15
    for (Index p = 0; p < polarizations(); ++p)
        advance += std::conj(d_previous[p]) * d_filters[p].now().value();
    advance /= power();
    const double shift = std::arg(1.0 - loop + loop * advance) / d_elapsed;
    d_doppler += shift;
    d_doppler_change += shift;
    const double shown = 1.0 / (1.0 + square(square(bandwidth()) / usual_doppler_rate));
    d_rate += loop * (rate_loop_share * shown * shift / d_elapsed - (1.0 - shown) * d_rate);
    d_elapsed = 0.0;
}

void fading_gain::scale(double factor)
{
    for (filter& each : d_filters)
        each.scale(factor);
    d_previous *= factor;
    d_coherency *= square(factor);
}

} // namespace gr::optipilot
