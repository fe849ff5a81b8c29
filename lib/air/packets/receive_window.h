// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/feedback/receipt.h"

#include <deque>

namespace gr::optipilot::air
{

/// Puts PDUs back in their order, each once.
class receive_window
{
public:
    /// For every header. Returns how many PDUs can no longer come: those that went to an earlier
    /// receiver, or that waited behind a gap when the sender was restarted.
    std::size_t follow(const packet_header& fields)
    {
        const std::uint32_t oldest = fields.sequence - fields.behind;
        const bool known = d_session == fields.session;
        d_session = fields.session;
        if (known && d_next - oldest <= window)
            return 0;
        const std::size_t lost = d_held.size() + (known ? oldest - d_next : oldest);
        d_held.clear();
        d_next = oldest;
        return lost;
    }

    /// After follow(): whether this packet's PDU has not arrived before.
    bool lacks(const packet_header& fields) const
    {
        const std::size_t place = fields.sequence - d_next;
        return place < window && (place >= d_held.size() || d_held[place].empty());
    }

    /// For an intact PDU, after follow(). Returns those that are now in order.
    std::vector<bytes> add(const packet_header& fields, bytes pdu)
    {
        std::vector<bytes> ready;
        if (const std::size_t place = fields.sequence - d_next; place < window) {
            d_held.resize(std::max(d_held.size(), place + 1));
            d_held[place] = std::move(pdu);
        }
        for (; !d_held.empty() && !d_held.front().empty(); d_held.pop_front(), ++d_next)
            ready.push_back(std::move(d_held.front()));
        return ready;
    }

    void describe(receipt& out) const
    {
        out.session = d_session.value_or(0);
        out.next = d_next;
        for (std::size_t k = 0; k < d_held.size(); ++k)
            out.held[k] = !d_held[k].empty();
    }

private:
    std::optional<std::uint32_t> d_session;
    std::uint32_t d_next = 0;
    std::deque<bytes> d_held; // from d_next on; empty where one is missing
};

} // namespace gr::optipilot::air
