// SPDX-License-Identifier: GPL-3.0-or-later
#include "feedback_packet.h"

#include <limits>

namespace gr::optipilot
{
namespace
{

constexpr std::uint64_t magic = 0x4f46; // "OF"
/// Version 2 is only for two bits, of which version 1 uses three levels and not four.
constexpr std::uint64_t four_level_version = 2;
constexpr std::size_t header_size = 24;
constexpr Index float_bits = 32;

/// Parts run from minus this to plus this in whole steps, and are sent with it added.
double largest_level(Index bits, std::uint64_t version)
{
    return version == four_level_version ? 1.5 : double((std::int64_t{1} << (bits - 1)) - 1);
}

/// Rounds half away from zero.
double level_of(double steps, double largest)
{
    return largest == 1.5 ? std::clamp(std::floor(steps) + 0.5, -largest, largest)
                          : std::round(steps);
}

struct four_levels {
    double step;  ///< by which the parts are rounded
    double scale; ///< the outer level at which they are read, so that they come back unbiased
    double error = 0.0;
};

/// So few levels do best if they clip the largest parts, here by up to a half.
four_levels best_four_levels(const Eigen::ArrayXd& parts, double peak)
{
    four_levels best{1.0, 0.0};
    for (double share = 0.5; peak > 0.0 && share < 1.01; share += 0.05) {
        const double step = share * peak / 1.5;
        const Eigen::ArrayXd levels =
            parts.unaryExpr([&](double part) { return level_of(part / step, 1.5); });
        const double scale = 1.5 * parts.square().sum() / (levels * parts).sum();
        const double error = (scale / 1.5 * levels - parts).square().sum();
        if (share == 0.5 || error < best.error)
            best = {step, scale, error};
    }
    return best;
}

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
    const std::uint64_t version = check_feedback_bits(bits) == 2 ? four_level_version : 1;
    const four_levels coarse =
        bits == 2 ? best_four_levels(parts.cast<double>(), peak) : four_levels{};
    // The deviation fits a float wherever the samples do.
    const double deviation = packet.noise_variance ? std::sqrt(*packet.noise_variance) : -1.0;
    field_writer out;
    out.put(magic, 16);
    out.put(version, 8);
    out.put(bits, 8);
    out.put(check_range("user", packet.user, 0, 0xffff), 16);
    out.put(check_range("the number of observations", parts.size() / 2, 0, 0xffff), 16);
    out.put(packet.frame, 64);
    out.put_float(deviation <= std::numeric_limits<float>::max() ? static_cast<float>(deviation)
                                                                 : -1.0f);
    out.put_float(bits == 2
                      ? float(std::min<double>(coarse.scale, std::numeric_limits<float>::max()))
                      : peak);
    const double largest = largest_level(bits, version);
    for (const float part : parts) {
        const double steps = bits == 2     ? part / coarse.step
                             : peak > 0.0f ? double{part} / peak * largest
                                           : 0.0;
        if (bits == float_bits)
            out.put_float(part);
        else
            out.put(std::lround(largest + level_of(steps, largest)), static_cast<int>(bits));
    }
    return out.sealed();
}

feedback_packet decode_feedback(const std::uint8_t* data, std::size_t size)
{
    field_reader in =
        open_packet(data, size, "feedback packet", magic, four_level_version, header_size);
    const std::uint64_t version = in.take(8);
    const Index bits = check_feedback_bits(static_cast<Index>(in.take(8)));
    if (version == four_level_version && bits != 2)
        refuse("the packet has version 2 and ", bits, " bits; expected 2 bits");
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
    const auto largest = static_cast<float>(largest_level(bits, version));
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
