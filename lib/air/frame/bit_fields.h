// SPDX-License-Identifier: GPL-3.0-or-later
// Fields of any width in a checksummed string of bytes, most significant bit first.
#pragma once

#include "core/numeric/checks.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

namespace gr::optipilot
{

using bytes = std::vector<std::uint8_t>;

inline constexpr std::size_t checksum_size = 4;

/// The CRC-32 of Ethernet and zlib.
inline std::uint32_t checksum(const std::uint8_t* data, std::size_t size)
{
    boost::crc_32_type crc;
    crc.process_bytes(data, size);
    return crc.checksum();
}

class field_writer
{
public:
    void put(std::uint64_t value, int width)
    {
        while (width > 0) {
            const int free = 8 - static_cast<int>(d_bits % 8), taken = std::min(width, free);
            if (free == 8)
                d_bytes.push_back(0);
            width -= taken;
            d_bytes.back() |= ((value >> width) & ((1u << taken) - 1)) << (free - taken);
            d_bits += taken;
        }
    }

    void put_float(float value)
    {
        std::uint32_t word = 0;
        std::memcpy(&word, &value, sizeof word);
        put(word, 32);
    }

    /// Pads to a whole byte, and adds the checksum.
    bytes sealed()
    {
        d_bits = 8 * d_bytes.size();
        put(checksum(d_bytes.data(), d_bytes.size()), 32);
        return std::move(d_bytes);
    }

private:
    bytes d_bytes;
    std::size_t d_bits = 0;
};

class field_reader
{
public:
    field_reader(const std::uint8_t* data, std::size_t size) : d_data(data), d_size(size) {}

    /// Whether the last four bytes are the checksum of the others.
    bool is_intact() const
    {
        if (d_size < checksum_size)
            return false;
        const std::size_t body = d_size - checksum_size;
        return field_reader(d_data + body, checksum_size).take(32) == checksum(d_data, body);
    }

    std::uint64_t take(int width)
    {
        if (d_bits + width > 8 * d_size)
            refuse("the packet ends after ", d_size, " bytes, in the middle of a field");
        std::uint64_t value = 0;
        while (width > 0) {
            const int left = 8 - static_cast<int>(d_bits % 8), taken = std::min(width, left);
            value = value << taken | ((d_data[d_bits / 8] >> (left - taken)) & ((1u << taken) - 1));
            width -= taken;
            d_bits += taken;
        }
        return value;
    }

    float take_float()
    {
        const auto word = static_cast<std::uint32_t>(take(32));
        float value = 0.0f;
        std::memcpy(&value, &word, sizeof word);
        return value;
    }

private:
    const std::uint8_t* d_data;
    std::size_t d_size, d_bits = 0;
};

/// Checks a packet's first field, its checksum, that it holds a header, and that its version is at
/// most this one. The reader stands before the version.
inline field_reader open_packet(const std::uint8_t* data, std::size_t size, const char* kind,
                                std::uint64_t magic, std::uint64_t version, std::size_t header_size)
{
    field_reader in(data, size);
    if (size < header_size + checksum_size || in.take(16) != magic)
        refuse("these ", size, " bytes are not a ", kind);
    if (!in.is_intact())
        refuse("the ", kind, "'s checksum is wrong");
    if (const std::uint64_t found = field_reader(in).take(8); found < 1 || found > version)
        refuse("the ", kind, " has version ", found, ", and this release reads version ",
               version > 1 ? "1 to " : "", version);
    return in;
}

} // namespace gr::optipilot
