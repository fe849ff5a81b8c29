// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <string>

namespace gr::optipilot
{

/// How frames are cut, and which design each one takes.
struct frame_timing {
    static constexpr Index delay_limit = 256;

    Index frame_length = 1024; ///< symbols, pilots included
    /// "free-running": a frame never waits, and takes the newest design.
    /// "lockstep": frame k + delay waits for the outcome of frame k, so that runs repeat exactly.
    std::string timing = "free-running";
    Index delay = 1;
    double timeout_s = 1.0; ///< after this, a lockstep frame stops waiting for lost feedback
};

} // namespace gr::optipilot
