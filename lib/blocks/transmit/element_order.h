// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/band.h>

#include <vector>

namespace gr::optipilot
{

/// The resource elements, guards included, of the OFDM symbols that hold so many pilots.
inline Index pilot_span(const band& ofdm, Index pilots)
{
    return (pilots + ofdm.occupied() - 1) / ofdm.occupied() * ofdm.subcarriers();
}

/// The resource element of each of a frame's first pilot_span() items: those of the pilots, and
/// then the others in rising order. Every later item is on the element of its own number.
inline std::vector<Index> element_order(const band& ofdm, Index pilots)
{
    std::vector<Index> order = ofdm.pilot_elements(pilots);
    for (Index element = 0, pilot = 0; element < pilot_span(ofdm, pilots); ++element) {
        if (pilot < pilots && order[pilot] == element)
            ++pilot;
        else
            order.push_back(element);
    }
    return order;
}

} // namespace gr::optipilot
