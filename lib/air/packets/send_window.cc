// SPDX-License-Identifier: GPL-3.0-or-later
#include "send_window.h"

#include <random>
#include <utility>

namespace gr::optipilot::air
{

void send_window::add(bytes pdu)
{
    check_range("the PDU's length in bytes", static_cast<Index>(pdu.size()), 1, longest_packet);
    if (d_session == 0) // not before, so that a run of test packets repeats exactly
        d_session = 1 + std::random_device()() % 0x7fff;
    d_pdus.push_back({std::move(pdu)});
}

send_window::packet send_window::next()
{
    static const bytes none;
    const std::uint32_t serial = std::exchange(d_serial, (d_serial + 1) & serial_mask);
    for (std::uint32_t k = 0; k < std::min(d_pdus.size(), window); ++k) {
        entry& each = d_pdus[k];
        if (std::exchange(each.due, false))
            return {{0, each.pdu.size(), d_session, serial, d_oldest + k, k},
                    each.pdu,
                    std::exchange(each.serial, serial).has_value()};
    }
    return {{0, 0, d_session, serial, d_oldest, 0}, none, false};
}

std::size_t send_window::take(const receipt& heard)
{
    const std::size_t arrived = heard.next - d_oldest; // huge for a receipt that was overtaken
    if (heard.session != d_session || arrived > std::min(d_pdus.size(), window) ||
        (arrived > 0 && !d_pdus[arrived - 1].serial))
        return 0;
    d_pdus.erase(d_pdus.begin(), d_pdus.begin() + static_cast<std::ptrdiff_t>(arrived));
    d_oldest = heard.next;
    // What the user holds out of order stays here too, since it may be restarted.
    for (std::size_t k = 0; k < std::min(d_pdus.size(), window); ++k)
        if (entry& each = d_pdus[k]; each.serial)
            each.due = !heard.held[k] && is_from(heard.serial, *each.serial);
    return arrived;
}

} // namespace gr::optipilot::air
