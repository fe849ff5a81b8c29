// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"

#include <cstring>
#include <tuple>

namespace gr::optipilot::air
{
namespace
{

constexpr Index block_length = 16; // symbols from one correction to the next
/// In symbols: from one revision of the weights to the next, at first and later, and their memory.
constexpr Index first_revisions = 64, revision_interval = 512, memory = 8192;
constexpr double first_variance = 3e-3; // rad², as references at 10 dB leave
/// A block whose symbols agree less than this with what was learnt holds a burst, or other data.
constexpr float least_agreement = 0.2f;
/// The eighth power has more noise and more false locks, and must tell this much more to be used.
constexpr double eighth_handicap = 10.0;

/// Eight rings to each doubling of the power, from 2⁻¹⁰ to 2⁶, straight from the float's bits.
std::size_t ring_of(float power)
{
    std::int32_t bits;
    std::memcpy(&bits, &power, sizeof bits);
    return static_cast<std::size_t>(std::clamp((bits >> 20) - 8 * (127 - 10), 0, 127));
}

} // namespace

void phase_tracker::begin_frame(double wander)
{
    d_wander = wander;
    d_variance = first_variance;
    d_phase = 0.0;
    d_turn = 1.0f;
    d_in_block = 0;
    d_sum = d_expected = 0.0f;
}

void phase_tracker::correct(sample* symbols, Index count)
{
    for (Index t = 0; t < count; ++t) {
        learn(symbols[t] *= d_turn);
        if (++d_in_block == block_length)
            update_phase();
    }
}

void phase_tracker::learn(sample symbol)
{
    const float power = symbol.real() * symbol.real() + symbol.imag() * symbol.imag();
    if (!std::isnormal(power))
        return;
    const sample second = symbol * symbol * (1.0f / power), fourth = second * second;
    const std::array<sample, 2> powers{fourth, fourth * fourth};
    ring& own = d_rings[ring_of(power)];
    d_sum += own.weight * powers[d_order];
    d_expected += own.weight * own.mean;
    own.count += 1.0f;
    for (std::size_t k = 0; k < orders.size(); ++k) {
        own.cosines[k] += powers[k].real();
        own.squared_sines[k] += powers[k].imag() * powers[k].imag();
    }
    ++d_learnt;
    if (d_learnt % (d_learnt < revision_interval ? first_revisions : revision_interval) == 0)
        update_weights();
}

void phase_tracker::update_phase()
{
    d_variance += d_wander * block_length;
    if (d_expected > 0.0f && d_sum.real() > least_agreement * d_expected) {
        const double order = orders[d_order], information = order * order * d_expected;
        const double gain = d_variance * information / (1.0 + d_variance * information);
        d_phase += gain * d_sum.imag() / (order * d_expected);
        d_variance *= 1.0 - gain;
        d_turn = sample(std::polar(1.0, -d_phase));
    }
    d_in_block = 0;
    d_sum = d_expected = 0.0f;
}

void phase_tracker::update_weights()
{
    // The mean, less three standard deviations of what chance gives, and its best weight.
    const auto moments = [](const ring& own, std::size_t k) {
        const float mean = own.cosines[k] / (own.count + 1e-6f);
        const float sure = mean * std::max(1.0f - 4.5f / (own.count * mean * mean + 1e-6f), 0.0f);
        return std::pair(sure, sure * (own.count + 1.0f) / (own.squared_sines[k] + 0.5f));
    };
    std::array<double, 2> information{};
    for (const ring& own : d_rings) {
        for (std::size_t k = 0; own.count > 1.0f && k < orders.size(); ++k) {
            const auto [mean, weight] = moments(own, k);
            information[k] += own.count * orders[k] * orders[k] * mean * weight;
        }
    }
    d_order = information[1] > eighth_handicap * information[0];
    const float kept = d_learnt < revision_interval ? 1.0f : 1.0f - float{revision_interval} / memory;
    for (ring& own : d_rings) {
        if (own.count < 1e-3f) {
            own = {};
            continue;
        }
        std::tie(own.mean, own.weight) = moments(own, d_order);
        own.count *= kept;
        for (std::size_t k = 0; k < orders.size(); ++k) {
            own.cosines[k] *= kept;
            own.squared_sines[k] *= kept;
        }
    }
}

} // namespace gr::optipilot::air
