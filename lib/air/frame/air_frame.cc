// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_frame.h"

#include "bit_fields.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <array>

namespace gr::optipilot::air
{
namespace
{

constexpr std::uint64_t version = 1;
constexpr int header_bytes = 15, header_bits = 8 * header_bytes;
constexpr int constraint_length = 7, coded_bits = 2 * (header_bits + constraint_length - 1);
const std::vector<int> polynomials{109, 79};

struct bit_place {
    std::size_t part; ///< among the header's real and imaginary parts
    float sign;
};

/// Neighbours take different beams, so that the code bridges one that has faded. The signs keep a
/// header of mostly zeros from being a tone.
const std::array<bit_place, 2 * header_length>& bit_places()
{
    static const auto places = [] {
        std::array<bit_place, 2 * header_length> out;
        for (std::size_t bit = 0; bit < out.size(); ++bit)
            out[bit] = {2 * (17 * bit % header_length) + bit / header_length,
                        preamble()[static_cast<Index>(bit % preamble_length)]};
        return out;
    }();
    return places;
}

bytes serialise(const header& fields)
{
    field_writer out;
    out.put(version, 6);
    out.put(fields.idle, 1);
    out.put(fields.pilot_length, 13);
    out.put(fields.frame_length - 1, 20);
    out.put(fields.backoff, 8);
    out.put(fields.frame, 40);
    return out.sealed();
}

} // namespace

const Eigen::VectorXf& preamble()
{
    static const Eigen::VectorXf symbols = [] {
        Eigen::VectorXf out(preamble_length);
        unsigned state = 0x5b; // of the shift register x⁷ + x⁶ + 1
        for (float& symbol : out) {
            state = (state << 1 | ((state >> 6 ^ state >> 5) & 1)) & 0x7f;
            symbol = state & 1 ? 1.0f : -1.0f;
        }
        return out;
    }();
    return symbols;
}

Eigen::MatrixXcf broad_beams(Index antennas)
{
    return Eigen::MatrixXcf::NullaryExpr(antennas, beam_count, [=](Index n, Index beam) {
        // Opposite chirps give more diversity. Alike, they are exactly even on few antennas.
        const double chirp = (beam % 2 && antennas > 8 ? -pi : pi) * n * n / antennas;
        return std::complex<float>(std::polar(1.0, chirp + 2.0 * pi * n * beam / beam_count));
    });
}

std::optional<header> parse_header(const std::uint8_t* data, std::size_t size)
{
    field_reader in(data, size);
    if (size != header_bytes || !in.is_intact() || in.take(6) != version)
        return std::nullopt;
    header fields;
    fields.idle = in.take(1);
    fields.pilot_length = static_cast<Index>(in.take(13));
    fields.frame_length = static_cast<Index>(in.take(20)) + 1;
    fields.backoff = static_cast<Index>(in.take(8));
    fields.frame = static_cast<std::int64_t>(in.take(40));
    if (fields.pilot_length > fields.frame_length)
        return std::nullopt;
    return fields;
}

header_codec::header_codec()
    : d_encoder(gr::fec::code::cc_encoder::make(header_bits, constraint_length, 2, polynomials, 0,
                                                CC_TERMINATED)),
      d_decoder(gr::fec::code::cc_decoder::make(header_bits, constraint_length, 2, polynomials, 0,
                                                0, CC_TERMINATED))
{
}

lead_symbols header_codec::lead(const header& fields)
{
    const bytes packed = serialise(fields);
    std::array<std::uint8_t, header_bits> bits;
    for (std::size_t bit = 0; bit < bits.size(); ++bit)
        bits[bit] = packed[bit / 8] >> (7 - bit % 8) & 1;
    std::array<std::uint8_t, 2 * header_length> coded{};
    d_encoder->generic_work(bits.data(), coded.data());

    lead_symbols out;
    out.head(preamble_length) = preamble();
    auto* parts = reinterpret_cast<float*>(out.data() + preamble_length);
    const auto& places = bit_places();
    for (std::size_t bit = 0; bit < places.size(); ++bit)
        parts[places[bit].part] =
            static_cast<float>(2 * coded[bit] - 1) * places[bit].sign * std::sqrt(0.5f);
    return out;
}

std::optional<header> header_codec::decode(const Eigen::Ref<const cvector>& symbols)
{
    // The decoder takes bytes, from 0 for a sure zero to 255 for a sure one.
    const double scale = 64.0 * std::sqrt(2.0 * header_length) / symbols.norm();
    if (!symbols.allFinite() || !std::isfinite(scale))
        return std::nullopt;
    const auto* parts = reinterpret_cast<const double*>(symbols.data());
    std::array<std::uint8_t, coded_bits> soft;
    const auto& places = bit_places();
    for (std::size_t bit = 0; bit < soft.size(); ++bit)
        soft[bit] = static_cast<std::uint8_t>(
            std::clamp(128.0 + scale * parts[places[bit].part] * places[bit].sign, 0.0, 255.0));
    std::array<std::uint8_t, header_bits> bits;
    d_decoder->generic_work(soft.data(), bits.data());

    std::array<std::uint8_t, header_bytes> packed{};
    for (int bit = 0; bit < header_bits; ++bit)
        packed[bit / 8] |= bits[bit] << (7 - bit % 8);
    return parse_header(packed.data(), packed.size());
}

} // namespace gr::optipilot::air
