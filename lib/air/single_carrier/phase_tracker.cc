// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"

#include <cstring>
#include <tuple>

namespace gr::optipilot::air
{
namespace
{

/// Symbols from one correction to the next: fewer if the phase would move by this much, in rad².
constexpr Index longest_block = 16, shortest_block = 4;
constexpr double most_block_drift = 1e-3;
/// After the first blocks it learns from one in so many, and from those that disagree.
constexpr Index first_blocks = 256, learning_interval = 4;
/// In symbols: from one revision of the weights to the next, at first and later, and their memory.
constexpr Index first_revisions = 64, revision_interval = 512, memory = 4096;
constexpr double first_variance = 3e-3; // rad², as references at 10 dB leave
/// It learns only while it knows the phase this well, or it could learn the constellation turned.
constexpr double most_learning_variance = 0.015;
/// If it has all the same, or the constellation has changed, the symbols right after the references
/// disagree. After so many frames of that, it starts afresh.
constexpr Index anchored_symbols = 32, most_bad_starts = 2;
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
    d_block_length = static_cast<Index>(
        std::clamp<double>(most_block_drift / (wander + 1e-30), shortest_block, longest_block));
    d_variance = first_variance;
    d_phase = 0.0;
    d_turn = 1.0f;
    d_in_frame = 0;
    d_start_agreement = 0.0f;
    d_in_block = 0;
    d_sum = d_expected = 0.0f;
}

void phase_tracker::correct(sample* symbols, Index count)
{
    while (count > 0) {
        const Index length = std::min(count, d_block_length - d_in_block);
        measure(symbols, length);
        symbols += length;
        count -= length;
        if ((d_in_block += length) == d_block_length)
            update_phase();
    }
}

void phase_tracker::measure(sample* symbols, Index count)
{
    // First what vectorises, and then what goes by the rings.
    std::array<float, longest_block> powers;
    std::array<sample, longest_block> fourths;
    const sample turn = d_turn;
    for (Index t = 0; t < count; ++t) {
        const sample symbol = symbols[t] *= turn;
        powers[t] = symbol.real() * symbol.real() + symbol.imag() * symbol.imag();
        const sample second = symbol * symbol * (1.0f / powers[t]);
        fourths[t] = second * second;
    }
    const bool learns =
        d_variance < most_learning_variance &&
        (d_blocks < first_blocks || d_blocks % learning_interval == 0 || d_disagrees);
    for (Index t = 0; t < count; ++t) {
        if (!std::isnormal(powers[t]))
            continue;
        ring& own = d_rings[ring_of(powers[t])];
        d_sum += own.weight * (d_order == 0 ? fourths[t] : fourths[t] * fourths[t]);
        d_expected += own.weight * own.mean;
        if (learns)
            learn(own, {fourths[t], fourths[t] * fourths[t]});
    }
}

void phase_tracker::learn(ring& own, const std::array<sample, 2>& powers)
{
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
    ++d_blocks;
    if (d_in_frame < anchored_symbols) {
        d_start_agreement += d_sum.real();
        if ((d_in_frame += d_block_length) >= anchored_symbols)
            judge_start();
    }
    d_variance += d_wander * static_cast<double>(d_block_length);
    d_disagrees = !(d_expected > 0.0f && d_sum.real() > least_agreement * d_expected);
    if (!d_disagrees) {
        const double order = orders[d_order], information = order * order * d_expected;
        const double gain = d_variance * information / (1.0 + d_variance * information);
        d_phase += gain * d_sum.imag() / (order * d_expected);
        d_variance *= 1.0 - gain;
        d_turn = std::polar(1.0f, static_cast<float>(-d_phase));
    }
    d_in_block = 0;
    d_sum = d_expected = 0.0f;
}

void phase_tracker::judge_start()
{
    d_bad_starts = d_start_agreement < 0.0f ? d_bad_starts + 1 : 0;
    if (d_bad_starts < most_bad_starts)
        return;
    d_rings = {};
    d_learnt = d_blocks = d_bad_starts = 0;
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
    const float kept =
        d_learnt < revision_interval ? 1.0f : 1.0f - float{revision_interval} / memory;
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
