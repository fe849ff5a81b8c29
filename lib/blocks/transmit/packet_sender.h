// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/packets/rate_control.h"
#include "air/packets/send_window.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// Makes an endless stream of packets for each user, from the block's `pdu` and `receipt` ports.
class packet_sender
{
public:
    /// \param modulation the name of a scheme, or "auto"
    packet_sender(block_base& block, const std::string& modulation, Index users);

    /// Writes a frame's payload, a row for each user.
    /// \param awaited in lockstep, the newest frame whose reports must have arrived. Only the
    ///                receipts that came before those steer the rate, so that a run repeats.
    void fill(Eigen::Ref<Eigen::MatrixXcf> payload, std::optional<formats::frame_number> awaited);
    /// Warns of PDUs that are still on their way.
    void stop() const;

private:
    struct stream {
        air::packet_codec codec;
        air::send_window window = {};
        air::rate_control rate = {};
        std::deque<std::pair<formats::frame_number, receipt>> receipts =
            {}; // that it has yet to take
        air::packet_symbols packet = {};
        std::size_t sent = 0;
    };

    stream& of(Index user);
    void take_pdu(const pmt::pmt_t& message);
    void take_receipt(const pmt::pmt_t& message);
    void begin_packet(stream& user);

    block_base& d_block;
    const std::optional<std::size_t> d_scheme; // unless it adapts
    std::deque<stream> d_users;
};

} // namespace gr::optipilot
