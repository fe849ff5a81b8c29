// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/phase_shifters.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Simulates phase shifters: the radio chains' samples in, and the antennas' out. Each `phases` tag
/// sets them from its own sample on. Before the first, all phases are 0.
class shifter_bank : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<shifter_bank>;

    static sptr make(Index antennas, const phase_shifters& shifters);
};

} // namespace gr::optipilot
