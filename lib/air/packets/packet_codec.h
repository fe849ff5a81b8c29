// SPDX-License-Identifier: GPL-3.0-or-later
// Packets in a stream of payload symbols. docs/reference/packets.md has the layout.
#pragma once

#include "block_modem.h"

namespace gr::optipilot::air
{

inline constexpr std::size_t longest_packet = 4095, test_packet_length = 128; ///< bytes
/// PDUs that may be on their way at once.
inline constexpr std::size_t window = 256;
inline constexpr std::uint32_t serial_mask = (1u << 24) - 1;

struct packet_header {
    std::size_t scheme = 0;     ///< among coding_schemes
    std::size_t length = 0;     ///< of the PDU; 0 for a test packet, whose content is known
    std::uint32_t session = 0;  ///< 15 bits, new with each sender; 0 until it has a PDU
    std::uint32_t serial = 0;   ///< 24 bits; counts the packets on the air
    std::uint32_t sequence = 0; ///< counts the PDUs
    std::uint32_t behind = 0;   ///< by which the oldest PDU that the sender still holds precedes it
    bool is_first_version = false; ///< which is still read, but no longer sent

    std::size_t payload() const { return length > 0 ? length : test_packet_length; }
    /// The symbols of its mark and header, and of the whole packet.
    std::size_t lead_length() const;
    std::size_t symbols() const;
};

/// Whether serial `a` is `b` or later.
constexpr bool is_from(std::uint32_t a, std::uint32_t b)
{
    return ((a - b) & serial_mask) <= serial_mask / 2;
}

/// One user's packets. Those of others look like noise to it.
class packet_codec
{
public:
    explicit packet_codec(Index user);

    /// \param pdu is ignored for a test packet
    packet_symbols encode(const packet_header& fields, const bytes& pdu);

    struct sighting {
        std::size_t start;                   ///< no packet starts before it
        std::optional<packet_header> fields; ///< without them, the search needs more symbols
    };
    /// The first packet among these symbols.
    /// \param due where one should start, so that a weaker mark will do there
    sighting find(const heard_symbols& heard, std::size_t due);

    struct content {
        bytes pdu; ///< the decoder's best guess, unless it is intact
        bool intact;
    };
    /// Reads fields.symbols() symbols.
    content decode(const packet_header& fields, const heard_symbols& heard);

private:
    /// A way in which a packet may start.
    struct lead_form {
        packet_header example;
        packet_symbols mark;
    };

    const lead_form& form_of(const packet_header& fields) const;
    scrambler scrambler_for(const packet_header& fields, bool is_body) const;
    std::optional<packet_header> read_header(const lead_form& form, const heard_symbols& heard);

    const Index d_user;
    block_modem d_modem;
    std::vector<lead_form> d_forms; // the shortest first; the first version's last
    bool d_tries_first_version = true;
};

} // namespace gr::optipilot::air
