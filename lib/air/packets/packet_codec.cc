// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_codec.h"

#include "air/frame/air_frame.h"

#include <numeric>
#include <random>

namespace gr::optipilot::air
{
namespace
{

constexpr std::uint64_t version = 1;
constexpr std::size_t test_length = 128;
/// Of the mark's correlation: 1 when it is clean. Data reaches this once in 30,000 symbols.
constexpr float least_match = 0.5f;

std::size_t body_size(const packet_header& fields)
{
    return (fields.length > 0 ? fields.length : test_length) + checksum_size;
}

std::size_t symbol_count(std::size_t size, Index bits)
{
    return (convolutional_code::coded_bits(size) + bits - 1) / bits;
}

/// Half the distance between neighbouring levels.
float unit_of(Index bits) { return std::sqrt(1.5f / static_cast<float>((1 << bits) - 1)); }

/// Calls visit(coded bit, place on the air, whether it is flipped there) for every place.
/// Neighbours go far apart, so that the code bridges a burst, and the flips make any data look like
/// noise.
template <typename Visit>
void scatter(std::size_t places, std::uint32_t seed, Visit&& visit)
{
    std::size_t stride = places * 382 / 1000;
    while (std::gcd(stride, places) != 1)
        ++stride;
    std::minstd_rand flips(seed + 1);
    for (std::size_t bit = 0, place = 0; bit < places; ++bit) {
        visit(bit, place, (flips() >> 16 & 1) == 1);
        place += stride - (place + stride >= places ? places : 0);
    }
}

/// The checksum covers the serial too, so that no body passes under another packet's header.
bytes sealed_body(const packet_header& fields, bytes body)
{
    if (fields.length == 0)
        body.assign(test_length, 0);
    const std::uint32_t sum = checksum(body.data(), body.size()) ^ fields.serial;
    for (int shift = 24; shift >= 0; shift -= 8)
        body.push_back(static_cast<std::uint8_t>(sum >> shift));
    return body;
}

std::complex<float> mark(std::size_t t)
{
    return std::sqrt(0.5f) *
           std::complex<float>(preamble()[Index(2 * t)], preamble()[Index(2 * t + 1)]);
}

} // namespace

Index bits_a_symbol(const std::string& modulation)
{
    return 2 + 2 * Index(check_choice("modulation", modulation, {"qpsk", "16qam", "64qam"}));
}

packet_codec::packet_codec() : d_code(longest_packet + checksum_size) {}

std::size_t packet_codec::symbols_in(const packet_header& fields)
{
    return lead_length + symbol_count(body_size(fields), fields.bits);
}

/// Gray's code on each axis: the first bit is the sign, and each further one halves the range.
void packet_codec::modulate(const bytes& data, Index bits, std::uint32_t seed, packet_symbols& out)
{
    const bytes coded = d_code.encode(data);
    bytes air(symbol_count(data.size(), bits) * bits);
    scatter(air.size(), seed, [&](std::size_t bit, std::size_t place, bool flipped) {
        air[place] = (bit < coded.size() && coded[bit]) != flipped;
    });
    const Index depth = bits / 2;
    const auto level = [&, unit = unit_of(bits)](const std::uint8_t* first) {
        int value = 0;
        for (Index k = depth - 1; k >= 0; --k)
            value = (2 * first[k] - 1) * ((1 << (depth - 1 - k)) + value);
        return unit * static_cast<float>(value);
    };
    for (std::size_t place = 0; place < air.size(); place += bits)
        out.emplace_back(level(&air[place]), level(&air[place + depth]));
}

bytes packet_codec::demodulate(const std::complex<float>* in, std::size_t size, Index bits,
                               std::uint32_t seed)
{
    std::vector<float> air(symbol_count(size, bits) * bits);
    std::vector<float> soft(convolutional_code::coded_bits(size));
    const Index depth = bits / 2;
    const float scale = 1.0f / unit_of(bits);
    const auto* parts = reinterpret_cast<const float*>(in);
    for (std::size_t place = 0; place < air.size(); ++parts) {
        float value = scale * *parts;
        for (Index k = 0; k < depth; ++k) {
            air[place++] = value;
            value = std::abs(value) - static_cast<float>(1 << (depth - 1 - k));
        }
    }
    scatter(air.size(), seed, [&](std::size_t bit, std::size_t place, bool flipped) {
        if (bit < soft.size())
            soft[bit] = flipped ? -air[place] : air[place];
    });
    return d_code.decode(soft);
}

packet_symbols packet_codec::encode(const packet_header& fields, const bytes& pdu)
{
    packet_symbols out;
    out.reserve(symbols_in(fields));
    for (std::size_t t = 0; t < mark_length; ++t)
        out.push_back(mark(t));
    field_writer header;
    header.put(version, 3);
    header.put(fields.bits / 2, 2);
    header.put(fields.length, 12);
    header.put(fields.session, 15);
    header.put(fields.serial, 24);
    header.put(fields.sequence, 32);
    header.put(fields.behind, 8);
    modulate(header.sealed(), 2, 0, out);
    modulate(sealed_body(fields, pdu), fields.bits, fields.serial + 1, out);
    return out;
}

std::optional<packet_header> packet_codec::read_lead(const std::complex<float>* start)
{
    const auto parts = Eigen::VectorXf::Map(reinterpret_cast<const float*>(start), 2 * mark_length);
    const float match = parts.dot(preamble().head(2 * mark_length)) * std::sqrt(0.5f) / mark_length;
    // The second test spares the decoder samples that are merely huge.
    if (!(match > least_match) || !(match * match * mark_length > 0.25f * parts.squaredNorm()))
        return std::nullopt;
    const bytes data = demodulate(start + mark_length, header_size, 2, 0);
    field_reader in(data.data(), data.size());
    if (!in.is_intact() || in.take(3) != version)
        return std::nullopt;
    packet_header fields;
    fields.bits = 2 * static_cast<Index>(in.take(2));
    fields.length = in.take(12);
    fields.session = static_cast<std::uint32_t>(in.take(15));
    fields.serial = static_cast<std::uint32_t>(in.take(24));
    fields.sequence = static_cast<std::uint32_t>(in.take(32));
    fields.behind = static_cast<std::uint32_t>(in.take(8));
    return fields.bits > 0 ? std::optional(fields) : std::nullopt;
}

packet_codec::content packet_codec::decode(const packet_header& fields,
                                           const std::complex<float>* start)
{
    const bytes body =
        demodulate(start + lead_length, body_size(fields), fields.bits, fields.serial + 1);
    bytes pdu(body.begin(), body.begin() + static_cast<std::ptrdiff_t>(fields.length));
    const bool intact = sealed_body(fields, pdu) == body;
    return {std::move(pdu), intact};
}

} // namespace gr::optipilot::air
