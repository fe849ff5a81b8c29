// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// What Python sees of a block that has only ports and counters.
class station_part : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<station_part>;
};

} // namespace gr::optipilot
