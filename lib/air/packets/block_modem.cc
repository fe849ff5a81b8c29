// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_modem.h"

#include <numeric>
#include <random>

namespace gr::optipilot::air
{
namespace
{

/// A symbol is trusted no more than one that is this far above the scheme's threshold. It is hardly
/// ever wrong there, and a larger weight would leave the others too few of the decoder's levels.
constexpr double most_trusted_db = 5.0;
/// In half distances between levels. Beyond this, a symbol holds an impulse.
constexpr float widest_part = 16.0f;

/// Half the distance between neighbouring levels.
float unit_of(Index bits) { return std::sqrt(1.5f / static_cast<float>((1 << bits) - 1)); }

/// Calls visit(coded bit, place on the air) for each bit that is sent. Neighbours and repeats go far
/// apart, so that the code bridges a burst or a fade.
template <typename Visit>
void interleave(std::size_t coded, std::string_view repeats, std::size_t places, Visit&& visit)
{
    std::size_t stride = places * 382 / 1000;
    while (std::gcd(stride, places) != 1)
        ++stride;
    for (std::size_t bit = 0, phase = 0, place = 0; bit < coded; ++bit) {
        for (char left = repeats[phase]; left > '0'; --left) {
            visit(bit, place);
            place += stride - (place + stride >= places ? places : 0);
        }
        phase = phase + 1 == repeats.size() ? 0 : phase + 1;
    }
}

} // namespace

/// SplitMix64, lowest bit first.
bytes scrambler::bits(std::size_t count) const
{
    bytes out((count + 63) / 64 * 64);
    if (is_first_version) {
        std::minstd_rand random(static_cast<std::uint32_t>(seed) + 1);
        for (std::uint8_t& bit : out)
            bit = random() >> 16 & 1;
        return out;
    }
    for (std::uint64_t state = seed, first = 0; first < out.size(); first += 64) {
        std::uint64_t word = state += 0x9e3779b97f4a7c15;
        word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
        word = (word ^ word >> 27) * 0x94d049bb133111eb;
        word ^= word >> 31;
        for (std::size_t bit = 0; bit < 64; ++bit)
            out[first + bit] = word >> bit & 1;
    }
    return out;
}

std::size_t block_modem::symbols_for(std::size_t size, const coding_scheme& scheme)
{
    const std::size_t coded = convolutional_code::coded_bits(size), cycle = scheme.repeats.size();
    std::size_t sent = 0;
    for (std::size_t phase = 0; phase < cycle; ++phase)
        sent += (scheme.repeats[phase] - '0') * ((coded - phase + cycle - 1) / cycle);
    return (sent + scheme.bits - 1) / scheme.bits;
}

/// Gray's code on each axis: the first bit is the sign, and each further one halves the range.
void block_modem::modulate(const bytes& data, const coding_scheme& scheme, const scrambler& flips,
                           packet_symbols& out)
{
    const bytes coded = d_code.encode(data);
    const std::size_t count = symbols_for(data.size(), scheme), bits = scheme.bits;
    const bytes flipped = flips.bits(count * bits);
    bytes air(count * bits);
    interleave(coded.size(), scheme.repeats, air.size(),
               [&, flip = flipped.data()](std::size_t bit, std::size_t place) mutable {
                   air[place] = coded[bit] ^ *flip++;
               });
    const Index depth = scheme.bits / 2;
    const float unit = unit_of(scheme.bits);
    out.resize(out.size() + count);
    auto* parts = reinterpret_cast<float*>(&out[out.size() - count]);
    for (std::size_t place = 0; place < air.size(); place += depth) {
        int value = 0;
        for (Index k = depth - 1; k >= 0; --k)
            value = (2 * air[place + k] - 1) * ((1 << (depth - 1 - k)) + value);
        *parts++ = unit * static_cast<float>(value);
    }
}

/// A bit's log-likelihood ratio is about its symbol's SNR times its distance from the nearest
/// decision boundary, and those of repeats add.
bytes block_modem::demodulate(const heard_symbols& in, std::size_t size,
                              const coding_scheme& scheme, const scrambler& flips)
{
    const std::size_t count = symbols_for(size, scheme);
    const Index depth = scheme.bits / 2;
    const float scale = 1.0f / unit_of(scheme.bits);
    const auto most = static_cast<float>(std::pow(10.0, (scheme.threshold_db + most_trusted_db) / 10));
    const auto* parts = reinterpret_cast<const float*>(in.values);
    std::vector<float> air(count * scheme.bits), soft(convolutional_code::coded_bits(size));
    for (std::size_t part = 0, place = 0; part < 2 * count; ++part) {
        const bool is_usable = std::abs(scale * parts[part]) < widest_part;
        const float weight = is_usable ? std::min(in.snrs[part / 2], most) : 0.0f;
        float value = is_usable ? scale * parts[part] : 0.0f;
        for (Index k = 0; k < depth; ++k) {
            air[place++] = weight * value;
            value = std::abs(value) - static_cast<float>(1 << (depth - 1 - k));
        }
    }
    const bytes flipped = flips.bits(air.size());
    interleave(soft.size(), scheme.repeats, air.size(),
               [&, flip = flipped.data()](std::size_t bit, std::size_t place) mutable {
                   soft[bit] += static_cast<float>(1 - 2 * *flip++) * air[place];
               });

    // Clean symbols' distances have this mean, and the smallest of them is then 1.
    auto levels = Eigen::ArrayXf::Map(soft.data(), static_cast<Index>(soft.size()));
    const auto usual = static_cast<float>((1 << depth) - 1) / static_cast<float>(depth);
    levels *= usual * static_cast<float>(std::min(soft.size(), air.size())) /
              (levels.abs().sum() + 1e-20f);
    return d_code.decode(soft);
}

} // namespace gr::optipilot::air
