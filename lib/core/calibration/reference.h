// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/array.h>

namespace gr::optipilot
{

/// The antennas' gains at a mean power of 1 and with the first antenna's phase
/// at 0. Each polarisation is taken alone: a factor between the two cannot be told from the user's
/// own polarisation.
inline cvector normalized_gains(const antenna_array& array, cvector gains)
{
    const Index each = array.per_polarization();
    for (Index first = 0; first < gains.size(); first += each) {
        auto own = gains.segment(first, each);
        own *= std::polar(std::sqrt(double(each)) / own.norm(), -std::arg(own[0]));
    }
    return gains;
}

} // namespace gr::optipilot
