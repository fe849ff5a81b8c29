// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/counted.h>
#include <gnuradio/optipilot/frame_timing.h>

namespace gr::optipilot
{

/// Cuts the N-antenna stream into numbered frames: conj(M), then data up to the frame's length.
/// Designs come as `pilots` messages or tags. Each frame gets a `frame` tag and a `sent` message.
class pilot_inserter : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;

    /// \param frames stop after this many; 0 runs until the data ends
    static sptr make(Index antennas, const frame_timing& timing = {}, Index frames = 0);
};

} // namespace gr::optipilot
