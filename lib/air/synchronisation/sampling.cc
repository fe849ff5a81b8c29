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

constexpr Index phases = 512, most_taps = pulse_length - 1 + 2 * interpolator_reach;
/// Both ends of a sample, and a spare: the vectorised loop over every other tap loads past its
/// last.
constexpr Index table_columns = phases + 2;
/// Symbols that share their taps, at most, and the samples by which the outer ones may then be off.
constexpr Index longest_run = 128;
constexpr double timing_tolerance = 2.0 / phases;
/// Cycles a sample. The pulse ends at 0.34.
constexpr double band_edge = 0.41;

constexpr Index turn_run = 64;
using turn_table = Eigen::Array<sample, turn_run, 1>;

Index floor_to(Index value, Index unit) { return value - (value % unit + unit) % unit; }

turn_table turns_for(double frequency)
{
    constexpr Index side = 8;
    Eigen::Array<sample, side, 1> fine;
    const complex step = std::polar(1.0, -2.0 * pi * frequency);
    complex phasor = 1.0, coarse = 1.0;
    for (sample& turn : fine)
        turn = sample(std::exchange(phasor, phasor * step));
    turn_table turns;
    for (Index at = 0; at < turn_run; at += side, coarse *= phasor)
        turns.segment<side>(at) = sample(coarse) * fine;
    return turns;
}

sample turn_at(double frequency, Index index)
{
    const double cycles = frequency * static_cast<double>(index);
    return std::polar(1.0f, static_cast<float>(-2.0 * pi * (cycles - std::rint(cycles))));
}

using half_run = std::array<float, turn_run / 2>;

/// (a·x + b·conj(x))·turn for a run of samples, the even ones and the odd ones apart. It is spelt
/// out in real numbers, which the compiler vectorises.
void mix_and_split(const sample* samples, sample a, sample b, const half_run (&cosines)[2],
                   const half_run (&sines)[2], sample* even, sample* odd)
{
    const auto* __restrict in = reinterpret_cast<const float*>(samples);
    auto* __restrict first = reinterpret_cast<float*>(even);
    auto* __restrict second = reinterpret_cast<float*>(odd);
    const float ii = a.real() + b.real(), iq = b.imag() - a.imag(), qi = a.imag() + b.imag(),
                qq = a.real() - b.real();
    for (std::size_t t = 0; t < turn_run / 2; ++t) {
        const auto mix = [&](std::size_t parity, float* out) {
            const float x = in[4 * t + 2 * parity], y = in[4 * t + 2 * parity + 1];
            const float i = ii * x + iq * y, q = qi * x + qq * y;
            out[2 * t] = i * cosines[parity][t] - q * sines[parity][t];
            out[2 * t + 1] = i * sines[parity][t] + q * cosines[parity][t];
        };
        mix(0, first);
        mix(1, second);
    }
}

double sinc(double x) { return x == 0.0 ? 1.0 : std::sin(pi * x) / (pi * x); }

double kaiser(double x)
{
    constexpr double beta = 6.0;
    const auto bessel = [](double argument) {
        double sum = 1.0, term = 1.0;
        for (int k = 1; k < 20; ++k)
            sum += term *= std::pow(0.5 * argument / k, 2);
        return sum;
    };
    return std::abs(x) > 1.001
               ? 0.0
               : bessel(beta * std::sqrt(std::max(1.0 - x * x, 0.0))) / bessel(beta);
}

template <typename Response>
Eigen::MatrixXf table_of(Response&& response, const rvector& filter)
{
    Eigen::MatrixXf table =
        Eigen::MatrixXf::Zero(filter.size() - 1 + 2 * interpolator_reach, table_columns);
    for (Index phase = 0; phase <= phases; ++phase)
        for (Index tap = 0; tap < 2 * interpolator_reach; ++tap)
            table.col(phase).segment(tap, filter.size()) +=
                (response(double(tap + 1 - interpolator_reach) - double(phase) / phases) * filter)
                    .template cast<float>();
    return table;
}

} // namespace

/// GNU Radio's own interpolator is flat to a quarter of the sample rate, and the pulse is wider.
double interpolator(double time) { return sinc(time) * kaiser(time / interpolator_reach); }

void sample_window::copy(std::int64_t from, Index count, sample* out) const
{
    const Index before = std::clamp<std::int64_t>(first - from, 0, count);
    const Index inside = std::clamp<std::int64_t>(end() - from - before, 0, count - before);
    std::fill_n(out, before, sample());
    if (inside > 0)
        std::copy_n(values.data() + (from + before - first), inside, out + before);
    std::fill_n(out + before + inside, count - before - inside, sample());
}

const sampler::tables& sampler::tables_for(bool filters)
{
    const auto make = [](const rvector& filter) {
        const auto slope = [](double time) {
            constexpr double nudge = 1e-4;
            return (interpolator(time - nudge) - interpolator(time + nudge)) / (2.0 * nudge);
        };
        tables out{table_of(interpolator, filter), table_of(slope, filter), {}};
        const Index half = out.values.rows() / 2;
        const Eigen::VectorXf high = Eigen::VectorXf::NullaryExpr(2 * half, [&](Index tap) {
            const auto time = static_cast<double>(tap + 1 - half);
            return float((sinc(time) - 2.0 * band_edge * sinc(2.0 * band_edge * time)) *
                         kaiser(time / double(half)));
        });
        out.out_of_band = high.normalized().replicate(1, table_columns);
        return out;
    };
    static const tables matched = make(pulse()), plain = make(rvector::Ones(1));
    return filters ? matched : plain;
}

sampler::sampler(bool filters) : d_filters(filters), d_tables(&tables_for(filters)) {}

void sampler::load(const sample_window& samples, const front_end& undone, const symbol_clock& clock,
                   Index first, Index count, source what)
{
    d_clock = clock;
    d_first = first;
    d_count = count;
    const auto zero = static_cast<std::int64_t>(std::floor(clock.start)); // of the rotation
    const auto index_of = [&](Index symbol) {
        return static_cast<std::int64_t>(std::floor(clock.at(symbol))) - zero;
    };
    const Index from = floor_to(index_of(first) - reach(), turn_run);
    const Index runs = (index_of(first + count) + reach() - from) / turn_run + 1;
    d_origin = zero + from;
    if (d_planes.rows() < runs * turn_run / 2)
        d_planes.resize(runs * turn_run / 2, 2);

    sample straight = what == source::signal ? 1.0f : 0.0f;
    sample mirrored = what == source::signal ? sample(-undone.image) : 1.0f;
    if (undone.swapped)
        std::swap(straight, mirrored);
    const turn_table turns = turns_for(undone.frequency);
    half_run cosines[2], sines[2];
    for (Index t = 0; t < turn_run; ++t) {
        cosines[t % 2][t / 2] = turns[t].real();
        sines[t % 2][t / 2] = turns[t].imag();
    }
    turn_table edge;
    for (Index k = 0; k < runs; ++k) {
        const std::int64_t at = d_origin + k * turn_run;
        const bool inside =
            at >= samples.first && at + turn_run <= samples.end() && undone.dc == sample();
        if (!inside) {
            samples.copy(at, turn_run, edge.data());
            edge -= undone.dc;
        }
        const sample turn = turn_at(undone.frequency, from + k * turn_run);
        mix_and_split(inside ? &samples.values[at - samples.first] : edge.data(), turn * straight,
                      turn * mirrored, cosines, sines, &d_planes(k * turn_run / 2, 0),
                      &d_planes(k * turn_run / 2, 1));
    }
}

void sampler::read(sample* out, response what) const
{
    const Eigen::MatrixXf& table = what == response::value   ? d_tables->values
                                   : what == response::slope ? d_tables->slopes
                                                             : d_tables->out_of_band;
    const Index half = table.rows() / 2;
    const double slip = d_clock.period - samples_per_symbol;
    Index run = longest_run;
    while (run > 1 && 0.5 * std::abs(slip) * static_cast<double>(run - 1) > timing_tolerance)
        run /= 2;
    std::array<filter_tap, most_taps / 2> taps;
    Eigen::Array<sample, longest_run, 1> odd;
    for (Index symbol = d_first, end = d_first + d_count; symbol < end;) {
        const Index within = symbol - floor_to(symbol, run),
                    length = std::min(run - within, end - symbol);
        const double position =
            d_clock.at(symbol - within) + slip * 0.5 * static_cast<double>(run - 1);
        const double whole = std::floor(position);
        const auto column = table.col(static_cast<Index>((position - whole) * phases + 0.5));
        const Index oldest =
            static_cast<std::int64_t>(whole) + samples_per_symbol * within + 1 - half - d_origin;
        for (const Index parity : {0, 1}) {
            for (Index k = 0; k < half; ++k)
                taps[k] = {column[2 * k + parity], column[2 * k + parity]};
            const Index at = oldest + parity;
            stream_kernels().filter(taps.data(), half, 1, &d_planes(at / 2, at % 2), length,
                                    parity ? odd.data() : out);
        }
        Eigen::ArrayXcf::Map(out, length) += odd.head(length);
        out += length;
        symbol += length;
    }
}

void derotate(double frequency, Index first, Index count, sample* values)
{
    const turn_table turns = turns_for(frequency);
    turn_table run = turn_table::Zero();
    for (Index at = first, end = first + count; at < end;) {
        const Index within = at - floor_to(at, turn_run),
                    length = std::min(turn_run - within, end - at);
        std::copy_n(values + (at - first), length, run.data() + within);
        run *= turn_at(frequency, at - within) * turns;
        std::copy_n(run.data() + within, length, values + (at - first));
        at += length;
    }
}

} // namespace gr::optipilot::air
