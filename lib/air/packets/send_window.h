// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/feedback/receipt.h"

#include <deque>

namespace gr::optipilot::air
{

/// One user's PDUs, each kept until a receipt says that it has arrived.
///
/// There is no timer. Test packets fill any pause, so a receipt soon tells of a later packet than
/// the one that went missing.
class send_window
{
public:
    void add(bytes pdu);
    std::size_t waiting() const { return d_pdus.size(); }

    struct packet {
        packet_header fields;
        const bytes& pdu;
        bool is_resend;
    };
    /// The oldest PDU that is due, or a test packet. Its scheme is still to be chosen.
    packet next();
    /// Returns how many more PDUs have arrived in order.
    std::size_t take(const receipt& heard);

private:
    struct entry {
        bytes pdu;
        std::optional<std::uint32_t> serial = std::nullopt; // of its last sending
        bool due = true;
    };

    std::deque<entry> d_pdus;
    std::uint32_t d_session = 0, d_serial = 0, d_oldest = 0;
};

} // namespace gr::optipilot::air
