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
    float snr = 0.0f;            ///< on the frame's references; 0 if it is unknown
    air::packet_symbols symbols; ///< a few, for a picture of the constellation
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
