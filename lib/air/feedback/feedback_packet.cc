// SPDX-License-Identifier: GPL-3.0-or-later
#include "feedback_packet.h"

#include <limits>

namespace gr::optipilot
{
namespace
{

constexpr std::uint64_t magic = 0x4f46, version = 1; // "OF"
constexpr std::size_t header_size = 24;
constexpr Index float_bits = 32;

/// Parts run from minus this to plus this, and are sent with it added.
std::int64_t largest_level(Index bits) { return (std::int64_t{1} << (bits - 1)) - 1; }

Eigen::Map<const Eigen::ArrayXf> parts_of(const feedback_packet& packet)
{
    return {reinterpret_cast<const float*>(packet.observations.data()),
            2 * static_cast<Index>(packet.observations.size())};
}

void check_parts(const feedback_packet& packet)
{
    if (!parts_of(packet).allFinite())
        refuse("an observation of frame ", packet.frame, " is not finite");
}

} // namespace

Index check_feedback_bits(Index bits)
{
    if (bits != float_bits && (bits < 2 || bits > 16))
        refuse("bits is ", bits, "; expected 2 to 16, or 32 for no quantisation");
    return bits;
}

bytes encode_feedback(const feedback_packet& packet, Index bits)
{
    check_parts(packet);
    const auto parts = parts_of(packet);
    const float peak = parts.size() > 0 ? parts.abs().maxCoeff() : 0.0f;
    // The deviation fits a float wherever the samples do.
    const double deviation = packet.noise_variance ? std::sqrt(*packet.noise_variance) : -1.0;
    field_writer out;
    out.put(magic, 16);
    out.put(version, 8);
    out.put(check_feedback_bits(bits), 8);
    out.put(check_range("user", packet.user, 0, 0xffff), 16);
    out.put(check_range("the number of observations", parts.size() / 2, 0, 0xffff), 16);
    out.put(packet.frame, 64);
    out.put_float(deviation <= std::numeric_limits<float>::max() ? static_cast<float>(deviation)
                                                                 : -1.0f);
    out.put_float(peak);
    const std::int64_t largest = largest_level(bits);
    for (const float part : parts) {
        if (bits == float_bits)
            out.put_float(part);
        else
            out.put(largest + (peak > 0.0f ? std::lround(double{part} / peak * largest) : 0),
                    static_cast<int>(bits));
    }
    return out.sealed();
}

feedback_packet decode_feedback(const std::uint8_t* data, std::size_t size)
{
    field_reader in = open_packet(data, size, "feedback packet", magic, version, header_size);
    in.take(8); // the version
    const Index bits = check_feedback_bits(static_cast<Index>(in.take(8)));
    feedback_packet packet;
    packet.user = static_cast<Index>(in.take(16));
    const std::size_t count = in.take(16);
    if (size != header_size + (2 * count * bits + 7) / 8 + checksum_size)
        refuse("the packet has ", size, " bytes, which does not fit its ", count, " observations");
    const std::uint64_t frame = in.take(64);
    if (frame >> 62)
        refuse("the packet's frame is ", frame, "; expected less than 2^62");
    packet.frame = static_cast<std::int64_t>(frame);
    if (const double deviation = in.take_float(); deviation >= 0.0 && std::isfinite(deviation))
        packet.noise_variance = deviation * deviation;

    const float peak = in.take_float();
    const auto largest = static_cast<float>(largest_level(bits));
    const auto part = [&] {
        return bits == float_bits
                   ? in.take_float()
                   : (static_cast<float>(in.take(static_cast<int>(bits))) - largest) / largest *
                         peak;
    };
    if (bits != float_bits) // each of the two parts errs evenly within a step
        packet.quantization_variance = std::pow(double{peak} / largest, 2) / 6.0;
    packet.observations.resize(count);
    for (std::complex<float>& observation : packet.observations)
        observation = {part(), part()};
    check_parts(packet);
    return packet;
}

} // namespace gr::optipilot
