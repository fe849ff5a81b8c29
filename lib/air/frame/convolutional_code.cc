// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional_code.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <array>

namespace gr::optipilot::air
{
namespace
{

constexpr int constraint_length = 7;
const std::vector<int> polynomials{109, 79};

using byte_code = std::array<std::uint8_t, 2 * 8 + 2 * 8>; // of a byte, and of the one after it

/// GNU Radio's encoder is slower than its decoder. The code is linear, so a byte's coded bits are
/// the sum of what it and the one before it give alone.
const std::array<byte_code, 256>& byte_codes()
{
    static const auto codes = [] {
        std::array<byte_code, 256> out{};
        const auto encoder =
            gr::fec::code::cc_encoder::make(8, constraint_length, 2, polynomials, 0, CC_TERMINATED);
        for (std::size_t value = 0; value < out.size(); ++value) {
            std::uint8_t bits[8];
            for (int bit = 0; bit < 8; ++bit)
                bits[bit] = value >> (7 - bit) & 1;
            encoder->generic_work(bits, out[value].data());
        }
        return out;
    }();
    return codes;
}

} // namespace

convolutional_code::convolutional_code(std::size_t most_bytes)
    : d_decoder(gr::fec::code::cc_decoder::make(static_cast<int>(8 * most_bytes), constraint_length,
                                                2, polynomials, 0, 0, CC_TERMINATED))
{
}

bytes convolutional_code::encode(const bytes& data)
{
    const auto& codes = byte_codes();
    bytes coded(16 * (data.size() + 1));
    for (std::size_t k = 0; k <= data.size(); ++k) {
        const byte_code &own = codes[k < data.size() ? data[k] : 0],
                        &before = codes[k > 0 ? data[k - 1] : 0];
        std::uint8_t sum[16];
        for (std::size_t bit = 0; bit < 16; ++bit)
            sum[bit] = own[bit] ^ before[16 + bit];
        std::copy_n(sum, 16, &coded[16 * k]);
    }
    coded.resize(coded_bits(data.size()));
    return coded;
}

bytes convolutional_code::decode(const std::vector<float>& soft)
{
    // The decoder takes bytes, from 0 for a sure zero to 255 for a sure one.
    bytes levels(soft.size()), bits((soft.size() - coded_bits(0)) / 2), data(bits.size() / 8);
    const auto count = static_cast<Index>(soft.size());
    const Eigen::ArrayXi rounded =
        (128.0f + 64.0f * Eigen::ArrayXf::Map(soft.data(), count).max(-2.0f).min(1.99f))
            .cast<int>();
    std::copy_n(rounded.data(), count, levels.data());
    d_decoder->set_frame_size(static_cast<unsigned>(bits.size()));
    d_decoder->generic_work(levels.data(), bits.data());
    for (std::size_t k = 0; k < data.size(); ++k) {
        unsigned value = 0;
        for (std::size_t bit = 0; bit < 8; ++bit)
            value = value << 1 | bits[8 * k + bit];
        data[k] = static_cast<std::uint8_t>(value);
    }
    return data;
}

} // namespace gr::optipilot::air
