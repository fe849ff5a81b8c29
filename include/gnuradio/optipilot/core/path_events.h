// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

namespace gr::optipilot
{

/// What befalls a simulated channel's paths at random, as Poisson processes.
struct path_events {
    double birth_rate = 0.0;          ///< new paths a second
    double death_rate = 0.0;          ///< of each path, a second; the last one stays
    double blockage_rate = 0.0;       ///< blockages a second of clear time
    double blockage_duration_s = 0.1; ///< their mean length
    double blockage_depth_db = 20.0;  ///< their loss
    Index blocked_paths = 1;          ///< how many of the strongest paths any blockage covers
};

} // namespace gr::optipilot
