// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional_code.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

namespace gr::optipilot::air
{
namespace
{

constexpr int constraint_length = 7;
const std::vector<int> polynomials{109, 79};

} // namespace

convolutional_code::convolutional_code(std::size_t most_bytes)
    : d_encoder(gr::fec::code::cc_encoder::make(static_cast<int>(8 * most_bytes), constraint_length,
                                                2, polynomials, 0, CC_TERMINATED)),
      d_decoder(gr::fec::code::cc_decoder::make(static_cast<int>(8 * most_bytes), constraint_length,
                                                2, polynomials, 0, 0, CC_TERMINATED))
{
}

bytes convolutional_code::encode(const bytes& data)
{
    bytes bits(8 * data.size()), coded(coded_bits(data.size()));
    for (std::size_t bit = 0; bit < bits.size(); ++bit)
        bits[bit] = data[bit / 8] >> (7 - bit % 8) & 1;
    d_encoder->set_frame_size(static_cast<unsigned>(bits.size()));
    d_encoder->generic_work(bits.data(), coded.data());
    return coded;
}

bytes convolutional_code::decode(const std::vector<float>& soft)
{
    // The decoder takes bytes, from 0 for a sure zero to 255 for a sure one.
    bytes levels(soft.size()), bits((soft.size() - coded_bits(0)) / 2), data(bits.size() / 8);
    for (std::size_t bit = 0; bit < soft.size(); ++bit)
        levels[bit] = static_cast<std::uint8_t>(
            std::isnan(soft[bit]) ? 128.0f : 128.0f + 64.0f * std::clamp(soft[bit], -2.0f, 1.99f));
    d_decoder->set_frame_size(static_cast<unsigned>(bits.size()));
    d_decoder->generic_work(levels.data(), bits.data());
    for (std::size_t bit = 0; bit < bits.size(); ++bit)
        data[bit / 8] |= bits[bit] << (7 - bit % 8);
    return data;
}

} // namespace gr::optipilot::air
