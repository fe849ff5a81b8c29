// SPDX-License-Identifier: GPL-3.0-or-later
// What a user says of one frame's payload, as bytes. See docs/reference/packets.md.
#pragma once

#include "air/packets/packet_codec.h"

#include <bitset>

namespace gr::optipilot
{

struct receipt {
    static constexpr std::size_t most_symbols = 16;

    std::int64_t frame = 0;
    Index user = 0;
    // Since the last receipt:
    std::uint32_t packets = 0, packet_errors = 0; ///< the first counts the second too
    std::uint32_t evm_symbols = 0;
    float evm_error = 0.0f;      ///< Σ|heard − sent|² over those symbols
    float snr = 0.0f;            ///< of the frame's payload; 0 if it is unknown
    air::packet_symbols symbols; ///< a few, for a picture of the constellation
    struct packet_outcome {
        std::uint32_t bits = 0; ///< of payload that arrived, and had not before
        std::size_t scheme = 0; ///< of the newest packet
        /// Packets of which the header and every symbol were heard, and those of them that failed.
        std::uint32_t decoded = 0, failed = 0;
    };
    /// Absent in version 1, which is the answer to packets of version 1.
    std::optional<packet_outcome> outcome;
    // What the sender need not send again:
    std::uint32_t session = 0, serial = 0; ///< of the newest packet heard
    std::uint32_t next = 0;                ///< the oldest PDU that is missing
    std::bitset<air::window> held;         ///< of it and those after it
};

bool is_receipt(const std::uint8_t* data, std::size_t size);
bytes encode_receipt(const receipt& fields);
/// Throws std::invalid_argument for anything but an intact receipt of a known version.
receipt decode_receipt(const std::uint8_t* data, std::size_t size);

} // namespace gr::optipilot
