// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse.h"

#include "core/numeric/checks.h"
#include "core/numeric/stream_kernels.h"

#include <gnuradio/filter/firdes.h>

#include <cstring>

namespace gr::optipilot::air
{

const rvector& pulse()
{
    static const rvector taps = [] {
        const std::vector<float> stock = gr::filter::firdes::root_raised_cosine(
            1.0, samples_per_symbol, 1.0, roll_off, pulse_length);
        return Eigen::VectorXf::Map(stock.data(), pulse_length).cast<double>().normalized().eval();
    }();
    return taps;
}

double overshoot_of(const rvector& taps)
{
    double reach[samples_per_symbol] = {};
    for (Index k = 0; k < taps.size(); ++k)
        reach[k % samples_per_symbol] += std::abs(taps[k]);
    return std::max(reach[0], reach[1]);
}

double symbol_peak_for(double full_scale)
{
    constexpr double rounding = 1e-5;
    return check_between("full_scale", full_scale, 1e-9, 1e9) / overshoot_of(pulse()) *
           (1.0 - rounding);
}

void shape(const sample* symbols, Index count, Index step, sample* out)
{
    // With each symbol written twice, even and odd outputs share a register and a pass.
    static_assert(samples_per_symbol == 2);
    constexpr Index memory = pulse_length / 2, batch = 512; // symbols
    static const auto taps = [] {
        std::vector<filter_tap> oldest_first;
        for (Index k = 2 * memory; k >= 0; k -= 2)
            oldest_first.emplace_back(pulse()[k], k + 1 < pulse_length ? pulse()[k + 1] : 0.0);
        return oldest_first;
    }();
    alignas(64) float storage[4 * (batch + memory)]; // complex numbers would first be zeroed
    auto* doubled = reinterpret_cast<sample*>(storage);
    for (Index first = 0; first < count + memory; first += batch) {
        const Index length = std::min(batch, count + memory - first);
        const Index oldest = first - memory, from = std::max<Index>(oldest, 0),
                    to = std::min(first + length, count);
        std::fill(doubled, doubled + 2 * (from - oldest), sample());
        for (Index at = from; at < to; ++at) {
            std::uint64_t twice[2];
            std::memcpy(twice, static_cast<const void*>(symbols + at * step), sizeof(sample));
            twice[1] = twice[0];
            std::memcpy(static_cast<void*>(doubled + 2 * (at - oldest)), twice, sizeof twice);
        }
        std::fill(doubled + 2 * (to - oldest), doubled + 2 * (length + memory), sample());
        stream_kernels().filter(taps.data(), memory + 1, 2, doubled, 2 * length, out + 2 * first);
    }
}

} // namespace gr::optipilot::air
