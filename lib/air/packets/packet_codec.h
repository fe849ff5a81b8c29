// SPDX-License-Identifier: GPL-3.0-or-later
// Packets in a stream of payload symbols. docs/reference/packets.md has the layout.
#pragma once

#include "air/frame/convolutional_code.h"

#include <string>

namespace gr::optipilot::air
{

using packet_symbols = std::vector<std::complex<float>>;

/// From "qpsk", "16qam" or "64qam".
Index bits_a_symbol(const std::string& modulation);

inline constexpr std::size_t longest_packet = 4095; ///< bytes
/// PDUs that may be on their way at once.
inline constexpr std::size_t window = 256;
inline constexpr std::uint32_t serial_mask = (1u << 24) - 1;

struct packet_header {
    Index bits = 2;             ///< a symbol
    std::size_t length = 0;     ///< of the PDU; 0 for a test packet, whose content is known
    std::uint32_t session = 0;  ///< 15 bits, new with each sender; 0 until it has a PDU
    std::uint32_t serial = 0;   ///< 24 bits; counts the packets on the air
    std::uint32_t sequence = 0; ///< counts the PDUs
    std::uint32_t behind = 0;   ///< by which the oldest PDU that the sender still holds precedes it
};

/// Whether serial `a` is `b` or later.
constexpr bool is_from(std::uint32_t a, std::uint32_t b)
{
    return ((a - b) & serial_mask) <= serial_mask / 2;
}

/// All symbols have a mean energy of 1, and arrive with their gain and phase corrected.
class packet_codec
{
public:
    static constexpr std::size_t mark_length = 32, header_size = 16;
    static constexpr std::size_t lead_length =
        mark_length + convolutional_code::coded_bits(header_size) / 2;

    packet_codec();

    static std::size_t symbols_in(const packet_header& fields);
    /// \param pdu is ignored for a test packet
    packet_symbols encode(const packet_header& fields, const bytes& pdu);

    /// The header of a packet that starts here, if one does. Reads `lead_length` symbols.
    std::optional<packet_header> read_lead(const std::complex<float>* start);

    struct content {
        bytes pdu; ///< the decoder's best guess, unless it is intact
        bool intact;
    };
    /// Reads symbols_in(fields) symbols.
    content decode(const packet_header& fields, const std::complex<float>* start);

private:
    void modulate(const bytes& data, Index bits, std::uint32_t seed, packet_symbols& out);
    bytes demodulate(const std::complex<float>* in, std::size_t size, Index bits,
                     std::uint32_t seed);

    convolutional_code d_code;
};

} // namespace gr::optipilot::air
