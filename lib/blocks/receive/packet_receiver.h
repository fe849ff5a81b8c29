// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/packets/receive_window.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// Finds one user's packets in its payload. On the block's ports it puts out each `pdu` once and in
/// order, and a `receipt` and a `score` for each frame. No result depends on how the payload is
/// cut.
class packet_receiver
{
public:
    packet_receiver(block_base& block, Index user);

    /// \param snr of its payload; 0 if it is unknown
    void begin_frame(formats::frame_number frame, double snr);
    /// \param snrs each symbol's, or null if all have the frame's
    void add(const gr_complex* symbols, const float* snrs, Index count);

private:
    /// A frame whose payload has not all been read. Places count the symbols ever taken.
    struct open_frame {
        std::uint64_t start;
        bool follows; // the one before it, with none lost between
        receipt figures;
        receipt::packet_outcome outcome = {};
    };

    air::heard_symbols heard_from(std::size_t at) const;
    std::size_t read_packets();
    bool read_body(const air::packet_header& fields, std::size_t at);
    bool is_unbroken(std::uint64_t first, std::uint64_t end) const;
    void measure(const air::packet_symbols& sent, std::size_t at, std::size_t lead, bool intact);
    void close_frames(std::uint64_t place);

    block_base& d_block;
    const Index d_user;
    air::packet_codec d_codec;
    air::receive_window d_window;
    air::packet_symbols d_symbols;
    std::vector<float> d_snrs;
    float d_snr = INFINITY;    // of the newest frame
    std::uint64_t d_first = 0; // the place of d_symbols[0]
    std::uint64_t d_due = 0;   // where the last packet ends, and the next should start
    std::optional<air::packet_header> d_unread; // of the packet at d_first, if it is not all here
    std::deque<open_frame> d_frames;
    std::optional<air::packet_header> d_newest;
};

} // namespace gr::optipilot
