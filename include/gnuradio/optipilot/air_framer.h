// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Puts a preamble and a header before each tagged frame of N-vectors, and scales the frame so
/// that no antenna exceeds `peak`. Nothing is clipped: pilots that would not fit are sent weaker,
/// and the header tells the user by how much.
class air_framer : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<air_framer>;

    /// \param headroom_db from an antenna's mean power, for symbols of energy 1, up to the peak
    static sptr make(Index antennas, double peak = 1.0, double headroom_db = 10.0);

    /// What pilots and data are multiplied by, unless a frame has to back off.
    virtual double gain() const = 0;
};

} // namespace gr::optipilot
