// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_frame.h"

#include <array>

namespace gr::optipilot::air
{
namespace
{

constexpr std::uint64_t carrier_version = 1;
constexpr std::uint64_t first_ofdm_version = 2, ofdm_version = 3,
                        band_marks = 16; // which share the version's six bits
constexpr std::size_t header_bytes = 15;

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
    const std::uint64_t version = fields.has_later_references ? ofdm_version : first_ofdm_version;
    out.put(fields.users > 0 ? version * band_marks + fields.band_mark : carrier_version, 6);
    out.put(fields.idle, 1);
    out.put(fields.pilot_length, 13);
    out.put(fields.frame_length - 1, 20);
    out.put(fields.backoff, 8);
    if (fields.users > 0) {
        out.put(fields.users - 1, 4);
        out.put(fields.checks / check_step, 4);
    }
    out.put(fields.frame, fields.users > 0 ? 32 : 40);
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

std::optional<header> parse_header(const std::uint8_t* data, std::size_t size)
{
    field_reader in(data, size);
    if (size != header_bytes || !in.is_intact())
        return std::nullopt;
    const std::uint64_t version = in.take(6);
    const bool is_ofdm = version / band_marks >= first_ofdm_version;
    if (version != carrier_version && !is_ofdm)
        return std::nullopt;
    header fields;
    fields.idle = in.take(1);
    fields.pilot_length = static_cast<Index>(in.take(13));
    fields.frame_length = static_cast<Index>(in.take(20)) + 1;
    fields.backoff = static_cast<Index>(in.take(8));
    if (is_ofdm) {
        fields.has_later_references = version / band_marks == ofdm_version;
        fields.band_mark = static_cast<Index>(version % band_marks);
        fields.users = static_cast<Index>(in.take(4)) + 1;
        fields.checks = static_cast<Index>(in.take(4)) * check_step;
    }
    fields.frame = static_cast<std::int64_t>(in.take(fields.users > 0 ? 32 : 40));
    if (fields.pilot_length > (fields.users > 0 ? samples_per_symbol : 1) * fields.frame_length ||
        fields.checks > fields.pilot_length)
        return std::nullopt;
    return fields;
}

header_codec::header_codec() : d_code(header_bytes) {}

lead_symbols header_codec::lead(const header& fields)
{
    bytes coded = convolutional_code::encode(serialise(fields));
    coded.resize(2 * header_length);

    lead_symbols out;
    out.head(preamble_length) = preamble();
    auto* parts = reinterpret_cast<float*>(out.data() + preamble_length);
    const auto& places = bit_places();
    for (std::size_t bit = 0; bit < places.size(); ++bit)
        parts[places[bit].part] =
            static_cast<float>(2 * coded[bit] - 1) * places[bit].sign * std::sqrt(0.5f);
    return out;
}

lead_symbols header_codec::checksum_part(const header& fields)
{
    lead_symbols out = lead(fields);
    out.head(preamble_length).setZero();
    auto* parts = reinterpret_cast<float*>(out.data() + preamble_length);
    for (std::size_t bit = 0; bit < 2 * header_length; ++bit)
        if (bit < 16 * (header_bytes - checksum_size) ||
            bit >= convolutional_code::coded_bits(header_bytes))
            parts[bit_places()[bit].part] = 0.0f;
    return out;
}

std::optional<header> header_codec::decode(const Eigen::Ref<const cvector>& symbols)
{
    const double scale = std::sqrt(2.0 * header_length) / symbols.norm();
    if (!symbols.allFinite() || !std::isfinite(scale))
        return std::nullopt;
    const auto* parts = reinterpret_cast<const double*>(symbols.data());
    std::vector<float> soft(convolutional_code::coded_bits(header_bytes));
    const auto& places = bit_places();
    for (std::size_t bit = 0; bit < soft.size(); ++bit)
        soft[bit] = static_cast<float>(scale * parts[places[bit].part]) * places[bit].sign;
    const bytes packed = d_code.decode(soft);
    return parse_header(packed.data(), packed.size());
}

} // namespace gr::optipilot::air
