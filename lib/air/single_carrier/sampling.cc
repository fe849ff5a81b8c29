// SPDX-License-Identifier: GPL-3.0-or-later
#include "sampling.h"

#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"

#include <array>
#include <utility>

namespace gr::optipilot::air
{
namespace
{

constexpr Index phases = 512, taps = 2 * reach;
/// Symbols that share their taps, at most, and the samples by which the outer ones may then be off.
constexpr Index longest_run = 128;
constexpr double timing_tolerance = 1.0 / phases;

/// GNU Radio's own interpolator is flat to a quarter of the sample rate, and the pulse is wider.
double windowed_sinc(double time)
{
    constexpr double kaiser_beta = 6.0;
    const double inside = std::max(1.0 - std::pow(time / reach, 2), 0.0);
    const double window = std::cyl_bessel_i(0.0, kaiser_beta * std::sqrt(inside)) /
                          std::cyl_bessel_i(0.0, kaiser_beta);
    return time == 0.0 ? 1.0 : window * std::sin(pi * time) / (pi * time);
}

const Eigen::MatrixXf& tap_table(derivative what)
{
    const auto table_of = [](auto&& response) -> Eigen::MatrixXf {
        return Eigen::MatrixXf::NullaryExpr(taps, phases + 1, [&](Index tap, Index phase) {
            return static_cast<float>(response(static_cast<double>(tap + 1 - reach) -
                                               static_cast<double>(phase) / phases));
        });
    };
    static const Eigen::MatrixXf values = table_of(windowed_sinc),
                                 slopes = table_of([](double time) {
                                     constexpr double nudge = 1e-4;
                                     return (windowed_sinc(time - nudge) -
                                             windowed_sinc(time + nudge)) /
                                            (2.0 * nudge);
                                 });
    return what == derivative::none ? values : slopes;
}

} // namespace

void interpolate(const sample* samples, std::int64_t origin, const symbol_clock& clock, Index first,
                 Index count, sample* out, derivative what)
{
    const Eigen::MatrixXf& table = tap_table(what);
    Index run = longest_run;
    const double slip = std::abs(clock.period - samples_per_symbol);
    while (run > 1 && 0.5 * slip * static_cast<double>(run - 1) > timing_tolerance)
        run /= 2;
    std::array<filter_tap, taps> weights;
    alignas(64) float storage[2 * samples_per_symbol * longest_run];
    auto* dense = reinterpret_cast<sample*>(storage);
    for (Index symbol = first, end = first + count; symbol < end;) {
        const Index within = symbol % run, length = std::min(run - within, end - symbol);
        const double middle = 0.5 * static_cast<double>(run - 1);
        const double position =
            clock.at(symbol - within) + (clock.period - samples_per_symbol) * middle;
        const double whole = std::floor(position);
        const auto column = table.col(static_cast<Index>((position - whole) * phases + 0.5));
        for (Index k = 0; k < taps; ++k)
            weights[k] = {column[k], column[k]};
        const std::int64_t oldest =
            static_cast<std::int64_t>(whole) + samples_per_symbol * within + 1 - reach;
        // Every sample is cheaper than every second one, since they fill whole registers.
        stream_kernels().filter(weights.data(), taps, 1, samples + (oldest - origin),
                                samples_per_symbol * length, dense);
        for (Index k = 0; k < length; ++k)
            *out++ = dense[samples_per_symbol * k];
        symbol += length;
    }
}

void derotate(double frequency, Index first, Index count, sample* symbols)
{
    constexpr Index run = 64;
    Eigen::Array<sample, run, 1> turns;
    const complex step = std::polar(1.0, -2.0 * pi * frequency);
    complex phasor = 1.0;
    for (sample& turn : turns)
        turn = sample(std::exchange(phasor, phasor * step));
    for (Index symbol = first, end = first + count; symbol < end;) {
        const Index within = symbol % run, length = std::min(run - within, end - symbol);
        const sample turn(std::polar(1.0, -2.0 * pi * frequency * double(symbol - within)));
        const Eigen::Array<sample, run, 1> all = turn * turns;
        for (Index k = 0; k < length; ++k)
            symbols[symbol - first + k] *= all[within + k];
        symbol += length;
    }
}

} // namespace gr::optipilot::air
