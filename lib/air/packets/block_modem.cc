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
    static const auto unpacked = [] {
        std::array<std::array<std::uint8_t, 8>, 256> table;
        for (std::size_t k = 0; k < 8 * table.size(); ++k)
            table[k / 8][k % 8] = k / 8 >> k % 8 & 1;
        return table;
    }();
    for (std::uint64_t state = seed, first = 0; first < out.size(); first += 64) {
        std::uint64_t word = state += 0x9e3779b97f4a7c15;
        word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
        word = (word ^ word >> 27) * 0x94d049bb133111eb;
        word ^= word >> 31;
        for (std::size_t at = first; at < first + 64; at += 8, word >>= 8)
            std::copy_n(unpacked[word & 0xff].data(), 8, &out[at]);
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

/// Neighbours and repeats go far apart, so that the code bridges a burst or a fade.
const block_modem::bit_map& block_modem::map_for(std::size_t size, const coding_scheme& scheme)
{
    const auto is_wanted = [&](const bit_map& each) {
        return each.size == size && each.scheme == &scheme;
    };
    const auto found = std::find_if(d_maps.begin(), d_maps.end() - 1, is_wanted);
    std::rotate(d_maps.begin(), found, found + 1);
    bit_map& map = d_maps.front();
    if (is_wanted(map))
        return map;
    map = {size, &scheme, {}, {}};
    const auto depth = static_cast<std::uint32_t>(scheme.bits / 2);
    const auto parts = static_cast<std::uint32_t>(2 * symbols_for(size, scheme)),
               all = parts * depth;
    std::uint32_t stride = static_cast<std::uint32_t>(std::uint64_t{all} * 382 / 1000), place = 0;
    while (std::gcd(stride, all) != 1)
        ++stride;
    for (std::uint32_t bit = 0, phase = 0; bit < convolutional_code::coded_bits(size); ++bit) {
        for (char left = scheme.repeats[phase]; left > '0'; --left) {
            map.bits.push_back(bit);
            map.places.push_back(place % depth * parts + place / depth);
            place += stride - (place + stride >= all ? all : 0);
        }
        phase = phase + 1 == scheme.repeats.size() ? 0 : phase + 1;
    }
    return map;
}

/// Gray's code on each axis: the first bit is the sign, and each further one halves the range.
void block_modem::modulate(const bytes& data, const coding_scheme& scheme, const scrambler& flips,
                           packet_symbols& out)
{
    const bit_map& map = map_for(data.size(), scheme);
    const auto count = static_cast<Index>(symbols_for(data.size(), scheme)),
               depth = scheme.bits / 2;
    const bytes coded = convolutional_code::encode(data), flipped = flips.bits(map.bits.size());
    Eigen::ArrayXXi air = Eigen::ArrayXXi::Zero(2 * count, depth);
    for (std::size_t k = 0; k < map.bits.size(); ++k)
        air(map.places[k]) = coded[map.bits[k]] ^ flipped[k];
    out.resize(out.size() + count);
    auto parts = Eigen::ArrayXf::Map(reinterpret_cast<float*>(&out[out.size() - count]), 2 * count);
    for (Index k = depth - 1; k >= 0; --k)
        parts = (2.0f * air.col(k).cast<float>() - 1.0f) *
                (parts + unit_of(scheme.bits) * static_cast<float>(1 << (depth - 1 - k)));
}

/// A bit's log-likelihood ratio is about its symbol's SNR times its distance from the nearest
/// decision boundary, and those of repeats add.
bytes block_modem::demodulate(const heard_symbols& in, std::size_t size,
                              const coding_scheme& scheme, const scrambler& flips)
{
    const bit_map& map = map_for(size, scheme);
    const auto count = static_cast<Index>(symbols_for(size, scheme)), depth = scheme.bits / 2;
    const float scale = 1.0f / unit_of(scheme.bits);
    const auto most =
        static_cast<float>(std::pow(10.0, (scheme.threshold_db + most_trusted_db) / 10));
    const auto* parts = reinterpret_cast<const float*>(in.values);
    Eigen::ArrayXXf air(2 * count, depth);
    Eigen::ArrayXf weights(2 * count);
    for (Index t = 0; t < count; ++t)
        weights[2 * t] = weights[2 * t + 1] = in.snrs[t] < most ? in.snrs[t] : most;
    for (Index part = 0; part < 2 * count; ++part) {
        const float value = scale * parts[part];
        const bool is_usable = std::abs(value) < widest_part;
        air(part) = (is_usable ? value : 0.0f) * weights[part];
        weights[part] = is_usable ? weights[part] : 0.0f;
    }
    for (Index k = 1; k < depth; ++k)
        air.col(k) = air.col(k - 1).abs() - static_cast<float>(1 << (depth - k)) * weights;
    const bytes flipped = flips.bits(map.bits.size());
    std::vector<float> soft(convolutional_code::coded_bits(size));
    constexpr float signs[] = {1.0f, -1.0f};
    for (std::size_t k = 0; k < map.bits.size(); ++k)
        soft[map.bits[k]] += signs[flipped[k]] * air(map.places[k]);

    // Clean symbols' distances have this mean, and the smallest of them is then 1.
    auto levels = Eigen::ArrayXf::Map(soft.data(), static_cast<Index>(soft.size()));
    const auto usual = static_cast<float>((1 << depth) - 1) / static_cast<float>(depth);
    levels *= usual * static_cast<float>(std::min(soft.size(), map.bits.size())) /
              (levels.abs().sum() + 1e-20f);
    return d_code.decode(soft);
}

} // namespace gr::optipilot::air
