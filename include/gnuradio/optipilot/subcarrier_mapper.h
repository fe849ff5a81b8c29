// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Turns an inserter's frames into OFDM's resource elements, K to a symbol: each frame's pilots
/// move to band::pilot_elements(), and its data fills the rest in order. The user's side undoes it.
class subcarrier_mapper : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<subcarrier_mapper>;

    /// \param direction "map" or "unmap"
    static sptr make(const band& ofdm, Index vlen = 1, const std::string& direction = "map");
};

} // namespace gr::optipilot
